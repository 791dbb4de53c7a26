import { messageOf } from '../machines/announce.js';
import type { DatedNotice } from '../machines/notice.js';
import { liveWindows } from '../machines/quota/usage-windows.js';
import type { Board } from '../machines/root/reports.js';
import type { JournalEvent } from '../machines/root/root-setup.js';
import type { Phase } from '../machines/root/root-types.js';
import type { ServiceFields } from '../adapters/systemd-notify.js';
import type { World } from './world.js';

export type Happening =
  /** `id` is its place in the history; `null` when the database could not take it. */
  | { kind: 'notice'; id: number | null; notice: DatedNotice }
  /** Something that the status shows may have changed. Comes in bursts. */
  | { kind: 'change' };

const PHASE_FIELDS: Record<Phase, ServiceFields> = {
  ready: { READY: 1 },
  reloading: { RELOADING: 1 },
  stopping: { STOPPING: 1, STATUS: 'Stopping; the sessions keep running' },
  alive: { WATCHDOG: 1 },
};

/** Writes down what the root tells it, and passes it on to whoever follows. It never throws. */
export class Journal {
  private readonly listeners = new Set<(happening: Happening) => void>();
  private readonly lastSaid = new Map<string, string>();
  private status = '';
  private phase: Phase | null = null;

  constructor(
    private readonly world: Pick<World, 'database' | 'log' | 'serviceManager' | 'clock'>,
  ) {}

  subscribe(listener: (happening: Happening) => void): () => void {
    this.listeners.add(listener);
    return () => this.listeners.delete(listener);
  }

  take(event: JournalEvent): void {
    switch (event.type) {
      case 'remark.made':
        return this.world.log[event.level](event.message);
      case 'notice.published': {
        const { notice } = event;
        const row = { ts: Date.parse(notice.at), type: notice.type, body: JSON.stringify(notice) };
        return this.share({
          kind: 'notice',
          id: this.store(() => this.world.database.addEvent(row)),
          notice,
        });
      }
      case 'phase.reached':
        if (event.phase !== 'alive') this.phase = event.phase;
        return void this.world.serviceManager.notify(PHASE_FIELDS[event.phase]);
      case 'board.changed':
        this.logStates(event.board);
        this.sampleUsage(event.board);
        this.tellServiceManager(event.board);
        return this.share({ kind: 'change' });
    }
  }

  private isNews(subject: string, value: string): boolean {
    if (this.lastSaid.get(subject) === value) return false;
    this.lastSaid.set(subject, value);
    return true;
  }

  private logStates({ reports }: Board): void {
    for (const { name, state } of Object.values(reports.accounts)) {
      if (this.isNews(`account ${name}`, state))
        this.world.log.info(`Account ${name} is ${state}.`, { account: name, state });
    }
    for (const { name, facts } of Object.values(reports.sessions)) {
      const { state, launch } = facts;
      if (!this.isNews(`session ${name}`, state)) continue;
      this.world.log.debug(`Session ${name} is ${state}.`, {
        session: name,
        state,
        account: launch?.account,
      });
    }
  }

  private sampleUsage({ reports }: Board): void {
    const ts = this.world.clock.now();
    for (const { name: account, facts } of Object.values(reports.accounts)) {
      const windows = liveWindows(facts.usage, ts);
      const [usage5h = null, usageWeek = null] = (['fiveHour', 'week'] as const).map(
        (name) => windows.find((it) => it.name === name)?.used,
      );
      if (!facts.usage || !this.isNews(`usage ${account}`, `${usage5h} ${usageWeek}`)) continue;
      this.store(() => this.world.database.addUsageSample({ ts, account, usage5h, usageWeek }));
    }
  }

  /** Each message starts a process, so the steps of a swap are left out. */
  private tellServiceManager({ facts, reports: { switcher } }: Board): void {
    if (!switcher || switcher.facts.swap || this.phase !== 'ready') return;
    const status = `On account ${switcher.facts.active} (${switcher.state}); tasks running: ${Object.keys(facts.tasks).length}`;
    if (status === this.status) return;
    this.status = status;
    void this.world.serviceManager.notify({ STATUS: status });
  }

  private store<Result>(write: () => Result): Result | null {
    try {
      const result = write();
      this.lastSaid.delete('database');
      return result;
    } catch (error) {
      if (this.isNews('database', 'failing'))
        this.world.log.error(`The history is not being recorded: ${messageOf(error)}`);
      return null;
    }
  }

  private share(happening: Happening): void {
    for (const listener of this.listeners) {
      try {
        listener(happening);
      } catch (error) {
        this.world.log.error(`A follower of the journal failed: ${messageOf(error)}`);
      }
    }
  }
}
