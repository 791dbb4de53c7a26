import { dirname, join } from 'node:path';
import { z } from 'zod';
import { errorCode } from '../../adapters/error-code.js';
import { messageOf } from '../../machines/announce.js';
import type { PersistedState } from '../../machines/root/root-types.js';
import { coalesced } from '../coalesced.js';
import { parseJson } from '../json.js';
import { UserError } from '../user-error.js';
import type { Observer } from '../watch/observer.js';
import type { Adapters } from '../adapters.js';
import { migrate } from './migrations.js';
import { STATE_VERSION, stateSchema, type StoredState } from './state-schema.js';

const versionSchema = z.object({ version: z.int().positive() });

/** The first field that is wrong, and how. */
function describe(error: unknown): string {
  const issue = error instanceof z.ZodError ? error.issues[0] : undefined;
  return issue ? `${issue.path.join('.')}: ${issue.message}` : messageOf(error);
}

/** `state.json`: persisted state with absolute times, never a snapshot, whose timers would not survive. */
export class StateStore {
  /** Resolves when the file holds the state as it was at the call, or a newer one. */
  readonly save = coalesced(() => this.write());

  constructor(
    private readonly adapters: Pick<Adapters, 'files' | 'config' | 'clock' | 'log'>,
    private readonly observer: Pick<Observer, 'cursor' | 'spool'>,
    private readonly currentState: () => PersistedState,
  ) {}

  /** Hears when `state_dir` itself has gone, and with it the lock and the token. */
  onLost: ((error: UserError) => void) | null = null;

  private lockInode: number | null = null;

  private get path(): string {
    return join(this.adapters.config().state_dir, 'state.json');
  }

  /** `null` when there is none, or it was damaged and has been set aside. */
  async load(): Promise<StoredState | null> {
    const { files, clock, log } = this.adapters;
    const content = await files
      .read(this.path)
      .catch((error: unknown) => this.refuse('read', error));
    if (content === null) return null;
    const version = parseJson(versionSchema, content)?.version ?? STATE_VERSION;
    if (version > STATE_VERSION) {
      throw new UserError(
        `${this.path} was written by a newer claude-failover (format ${version}; this one reads ${STATE_VERSION}). Upgrade, or use another state_dir.`,
      );
    }
    if (version < STATE_VERSION) return this.upgrade(content, version);
    const state = parseJson(stateSchema, content);
    if (state) return state;
    const aside = `${this.path}.damaged-${clock.now()}`;
    await files
      .rename(this.path, aside)
      .catch((error: unknown) => this.refuse('set aside the damaged', error));
    log.error(
      `${this.path} was damaged, and is kept as ${aside}. Sessions and tasks are recovered from tmux and the inboxes.`,
    );
    return null;
  }

  /** A failure may be the migration's own fault, so the file is not set aside as damaged. */
  private async upgrade(content: Buffer, version: number): Promise<StoredState> {
    const { files, log } = this.adapters;
    let state: StoredState;
    try {
      state = stateSchema.parse(migrate(JSON.parse(content.toString()), version));
    } catch (error) {
      throw new UserError(
        `Cannot migrate ${this.path} from format ${version} to ${STATE_VERSION} (${describe(error)}). The file is unchanged. Go back to the version that wrote it, or move it away: sessions and tasks are then recovered from tmux and the inboxes.`,
      );
    }
    const backup = `${this.path}.v${version}.bak`;
    await files
      .write(backup, content, { durable: true })
      .catch((error: unknown) => this.refuse('back up', error));
    log.info(
      `Migrated ${this.path} from format ${version} to ${STATE_VERSION}. The old file is kept as ${backup}.`,
    );
    return state;
  }

  /** The folder may have been removed and made again, which no write would notice. */
  async checkLock(): Promise<void> {
    const lock = join(dirname(this.path), 'daemon.lock');
    const inode = (await this.adapters.files.stat(lock))?.inode ?? null;
    this.lockInode ??= inode;
    if (inode !== this.lockInode) this.reportLoss();
  }

  private reportLoss(): void {
    const fix = 'Start the daemon again: it takes its sessions and tasks up.';
    this.onLost?.(new UserError(`${dirname(this.path)} was removed. ${fix}`, 'unavailable'));
  }

  private async write(): Promise<void> {
    const { files, clock } = this.adapters;
    // Taken in one tick, so the cursor names exactly the evidence that the state includes.
    const cursor = this.observer.cursor();
    const state: StoredState = {
      version: STATE_VERSION,
      savedAt: clock.now(),
      ...this.currentState(),
      cursor,
    };
    await files
      .write(this.path, `${JSON.stringify(state, null, 2)}\n`, { durable: true })
      .catch((error: unknown) => {
        if (errorCode(error) === 'ENOENT') this.reportLoss();
        this.refuse('write', error);
      });
    // A file that stays is still named by the next cursor, and tried again then.
    if (cursor.spool.length > 0)
      void this.observer.spool.discard(cursor.spool).catch(() => undefined);
  }

  private refuse(verb: string, error: unknown): never {
    throw new UserError(
      `Cannot ${verb} ${this.path} (${messageOf(error)}). Check its folder's permissions and free space.`,
      'unavailable',
    );
  }
}
