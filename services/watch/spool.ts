import { join } from 'node:path';
import { MINUTE } from '../../machines/time.js';
import { payloadSchema, type Payload } from '../claude/hook-payload.js';
import { coalesced } from '../coalesced.js';
import type { Config } from '../config/config.js';
import { parseJson } from '../json.js';
import type { Adapters } from '../adapters.js';

/** No hook takes this long to write: its disk was full, or it was killed. */
const UNFINISHED_FOR = MINUTE;
const READ_AT_ONCE = 64;

export interface Spooled {
  launchId: string;
  payload: Payload;
  at: number;
}

/** `kept`: it changed the persisted state, so its file stays until that is saved. `refused`: not now. */
export type Receipt = 'kept' | 'spent' | 'refused';

export function spoolFolder({ state_dir }: Config): string {
  return join(state_dir, 'spool');
}

/**
 * The files that hooks write, delivered once each and in order. `state.json` names those that it
 * already includes, so a crash neither loses one nor replays it.
 */
export class Spool {
  private readonly delivered = new Set<string>();

  /** Resolves once every file that was complete at the call has been delivered. */
  readonly read = coalesced(() => this.readNew());

  constructor(
    private readonly adapters: Pick<Adapters, 'files' | 'config' | 'clock'>,
    private readonly deliver: (event: Spooled) => Receipt,
  ) {}

  get folder(): string {
    return spoolFolder(this.adapters.config());
  }

  applied(): string[] {
    return [...this.delivered].sort();
  }

  restore(applied: string[]): void {
    for (const name of applied) this.delivered.add(name);
  }

  isNew(name: string): boolean {
    return !this.delivered.has(name);
  }

  async discard(names: string[]): Promise<void> {
    await Promise.all(names.map((name) => this.adapters.files.remove(join(this.folder, name))));
    // After any listing that may still hold these names.
    await this.read();
    for (const name of names) this.delivered.delete(name);
  }

  private async readNew(): Promise<void> {
    const { files, clock } = this.adapters;
    const names = (await files.list(this.folder))
      .map(({ name }) => name)
      .filter((name) => this.isNew(name));
    const found = await Promise.all(
      names.map(async (name) => ({
        name,
        at: (await files.stat(join(this.folder, name)))?.modifiedAt ?? 0,
      })),
    );
    // File times are coarse. Within one tick, the uptime and the pid in the name give the order.
    found.sort(
      (one, other) =>
        one.at - other.at || one.name.localeCompare(other.name, 'en', { numeric: true }),
    );

    for (let start = 0; start < found.length; start += READ_AT_ONCE) {
      const batch = found.slice(start, start + READ_AT_ONCE);
      const contents = await Promise.all(
        batch.map(({ name }) => files.read(join(this.folder, name))),
      );
      const spent: string[] = [];
      for (const [index, { name, at }] of batch.entries()) {
        const payload = parseJson(payloadSchema, contents[index] ?? null);
        if (!payload && clock.now() - at < UNFINISHED_FOR) continue;
        const launchId = name.split('.')[0] ?? '';
        const receipt = payload ? this.deliver({ launchId, payload, at: Math.ceil(at) }) : 'spent';
        if (receipt === 'refused') return;
        this.delivered.add(name);
        if (receipt === 'spent') spent.push(name);
      }
      for (const name of spent) {
        await files.remove(join(this.folder, name));
        this.delivered.delete(name);
      }
    }
  }
}
