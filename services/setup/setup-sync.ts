/** `accounts[].setup_from`: keeps one home's set-up in step with another's. */
import type { Files } from '../../adapters/files/files.js';
import { messageOf } from '../../machines/announce.js';
import { findHome, setupSources, type AccountHome } from '../claude/account-home.js';
import { UserError } from '../user-error.js';
import type { Adapters } from '../adapters.js';
import { planPlugins, planSettings } from './sync-documents.js';
import { planFiles } from './sync-files.js';
import { readRecord, writeRecord, type Plan } from './sync-record.js';

export interface SyncPlan extends Required<Plan> {
  /** What cannot be kept in step. The rest still is. `apply` may add to it. */
  problems: string[];
}

/** Changes nothing until `apply` is called. */
export async function planSync(
  files: Files,
  source: AccountHome,
  target: AccountHome,
): Promise<SyncPlan> {
  const [from, to] = [source.folder, target.folder];
  const record = await readRecord(files, to);
  const hasCopies = Object.keys({ ...record.files, ...record.documents }).length > 0;
  // A home on a disk that is not mounted has not had its set-up removed.
  if (hasCopies && !(await files.stat(from))) throw new UserError(`${from} does not exist`);
  let stored = JSON.stringify(record);
  const sync = { files, from, to, record };
  const problems: string[] = [];
  const noteProblem = (error: unknown): Plan[] => (problems.push(messageOf(error)), []);
  const parts = [planFiles(sync), planPlugins(sync), planSettings(sync, source)];
  const plans = (await Promise.all(parts.map((part) => part.catch(noteProblem)))).flat();

  async function store(): Promise<void> {
    if (JSON.stringify(record) !== stored) await writeRecord(files, to, record);
    stored = JSON.stringify(record);
  }

  return {
    changed: [...new Set(plans.flatMap(({ changed }) => changed))],
    kept: [...new Set(plans.flatMap(({ kept }) => kept))],
    problems,
    async apply() {
      // First too, or after a crash our own copies would be taken for the operator's.
      await store();
      for (const { apply } of plans) await apply?.().catch(noteProblem);
      await store();
    },
  };
}

export class SetupSync {
  private readonly running = new Map<string, Promise<void>>();

  constructor(
    private readonly adapters: Pick<Adapters, 'files' | 'config' | 'home'>,
    private readonly warn: (message: string) => void,
  ) {}

  /**
   * Never rejects. The sessions of one swap share one run. A launch does not reuse the run that
   * checked the swap's target: a session may have changed the set-up while it finished its turn.
   */
  update(account: string): Promise<void> {
    const run =
      this.running.get(account) ?? this.run(account).finally(() => this.running.delete(account));
    this.running.set(account, run);
    return run;
  }

  /** So that a later swap finds little left to copy. */
  updateFollowersOf(account: string): void {
    for (const { name, setup_from } of this.adapters.config().accounts)
      if (setup_from === account) void this.update(name);
  }

  private async run(account: string): Promise<void> {
    const { files, config, home } = this.adapters;
    const target = findHome(config(), home, account);
    const [source] = target ? setupSources(config(), home, target.account) : [];
    if (!target || !source) return;
    await this.update(source.account.name);
    const problems = await planSync(files, source, target)
      .then((plan) => plan.apply().then(() => plan.problems))
      .catch((error: unknown) => [messageOf(error)]);
    if (problems.length > 0)
      this.warn(
        `The set-up of ${account} is behind that of ${source.account.name}: ${problems[0]}.`,
      );
  }
}
