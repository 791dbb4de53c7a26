import type { AnyActorRef } from 'xstate';
import type { Command } from '../../machines/root/root-types.js';
import { parseConfig } from '../../services/config/load-config.js';
import { Incarnation } from './incarnation.js';
import { runScript } from './model-claude.js';
import { HOME, homeOf, Outside, projectPath, STATE_DIR } from './outside.js';
import { GRACE_MS, Promises } from './promises.js';
import {
  ACCOUNTS,
  DEDICATED,
  PROJECTS,
  type Happening,
  type Schedule,
  type TaskScript,
} from './schedule.js';

/** How long the work may take once the faults have stopped. */
const PATIENCE_MS = 30 * 60_000;

const configs = new Map<string, ReturnType<typeof parseConfig>>();

function configFor({ accounts, mode }: Pick<Schedule, 'accounts' | 'mode'>) {
  const text = JSON.stringify({
    state_dir: STATE_DIR,
    accounts: ACCOUNTS.slice(0, accounts).map((name) => ({ name, home: homeOf(name) })),
    pool: {
      projects: PROJECTS.map((name) => ({ name, path: projectPath(name) })),
      dedicated: [{ name: DEDICATED, project: PROJECTS[0] }],
      autonomous: { max: 2 },
    },
    quota: { poll_interval: '15s', reactivate_cooldown: '45s' },
    swap: { mode, grace: `${GRACE_MS}ms` },
    watchdog: { stall_after: '20s' },
    janitor: { interval: '1m' },
  });
  if (!configs.has(text))
    configs.set(
      text,
      parseConfig(text, { file: `${HOME}/config.yaml`, env: {}, cwd: HOME, home: HOME }),
    );
  return configs.get(text)!;
}

/** The whole actor system and its services, on fake adapters and simulated time. */
export class Simulation {
  readonly outside: Outside;
  readonly promises: Promises;
  daemon!: Incarnation;
  /** Faults that are yet to be put right. */
  private pending = 0;
  private requests = 0;

  constructor(private readonly setting: Omit<Schedule, 'steps'>) {
    this.outside = new Outside(setting.seed, setting.hooks);
    this.promises = new Promises(this.outside, setting.mode);
    this.outside.tmux.program = (terminal) => runScript(this.outside, terminal);
    this.startDaemon();
  }

  /** Stops early at a breach, or when `until` holds. */
  pass(ms: number, until = () => false) {
    return this.outside.time.run(ms, () => {
      this.promises.checkStep();
      return this.outside.breaches.length > 0 || until();
    });
  }

  /** Lets the faults end, and the work with them. */
  async finish() {
    const { outside, promises } = this;
    const tasks = () => [...outside.tasks.values()];
    const isQuiet = () =>
      this.pending === 0 &&
      this.daemon.isRunning &&
      Object.keys(this.daemon.context.persisted.tasks).length === 0 &&
      this.daemon.context.persisted.switcher?.swap === null &&
      ['idle', 'limited'].includes(
        this.daemon.context.persisted.sessions[DEDICATED]?.state ?? '',
      ) &&
      tasks().every((task) => promises.isFiled(task));
    for (
      let waited = 0;
      waited < PATIENCE_MS && !(await this.pass(30_000, isQuiet));
      waited += 30_000
    ) {
      this.command(
        { to: `session:${DEDICATED}`, event: { type: 'restart.requested' } },
        () => this.daemon.context.persisted.sessions[DEDICATED]?.state === 'failed',
      );
    }
    if (outside.breaches.length > 0) return;
    for (const task of tasks()) promises.checkOutcome(task);
    if (!isQuiet()) outside.breach('the daemon never came to rest');
  }

  apply(happening: Happening) {
    const { outside, promises } = this;
    outside.note(`> ${JSON.stringify(happening)}`);
    const name = this.accountOf(happening);
    const account = outside.accounts.get(name)!;
    switch (happening.kind) {
      case 'task':
        return this.addTask(happening);
      case 'limit': {
        const resetAt = Math.ceil((outside.now() + happening.forMs) / 1000) * 1000;
        if (resetAt < (account.limit?.resetAt ?? 0)) return;
        return void (account.limit = {
          resetAt,
          liftsAt: resetAt + happening.overstaysMs,
          menu: happening.menu,
        });
      }
      case 'serverErrors':
        account.errors.push(...Array(happening.times).fill(happening.error));
        // They pass with time too: a probe uses up only one in five minutes.
        return this.fix(600_000, () => (account.errors.length = 0));
      case 'loginExpires':
        account.loginExpired = true;
        return this.fix(happening.forMs, () => {
          account.loginExpired = false;
          outside.files.append(`${homeOf(name)}/.credentials.json`, ' again');
        });
      case 'restriction':
        account.restricted = true;
        return this.fix(happening.forMs, () => {
          account.restricted = false;
          this.keepCommanding(
            { to: `quota:${name}`, event: { type: 'account.clear' } },
            name,
            'restricted',
          );
        });
      case 'pause':
        this.command({ to: `quota:${name}`, event: { type: 'account.pause' } });
        return this.fix(happening.forMs, () =>
          this.keepCommanding(
            { to: `quota:${name}`, event: { type: 'account.resume' } },
            name,
            'paused',
          ),
        );
      case 'brokenAccount':
        account.broken = true;
        return this.fix(happening.forMs, () => (account.broken = false));
      case 'brokenClaude':
        outside.outages.set('claude', outside.now() + happening.forMs);
        return this.fix(happening.forMs, () => undefined);
      case 'oddErrors':
        return void (account.oddUntil = outside.now() + happening.forMs);
      case 'extraUsage':
        account.billsUntil = Math.max(
          account.billsUntil,
          Math.ceil((outside.now() + happening.forMs) / 1000) * 1000,
        );
        return;
      case 'swap':
        return this.swap(happening);
      case 'operatorPrompt':
        return outside.claudeIn(DEDICATED)?.operatorPrompts(happening.typingMs, happening.toolMs);
      case 'cancelTask': {
        const [task] = Object.values(this.daemon.context.persisted.tasks);
        if (!task || !this.daemon.isRunning) return;
        outside.tasks.get(task.id)!.cancelled = true;
        return this.command({
          to: this.daemon.context.statuses.taskActors[task.runId]!,
          event: { type: 'task.cancelled' },
        });
      }
      case 'outage':
        outside.outages.set(happening.of, outside.now() + happening.forMs);
        return this.fix(happening.forMs, () => undefined);
      case 'killClaude':
        promises.mishaps++;
        return outside.claudeIn(happening.session)?.terminal.process.exit(null);
      case 'crashDaemon':
        return void (this.daemon.fuse = {
          calls: happening.afterCalls,
          blow: () => this.killDaemon(happening.downMs),
        });
      case 'reboot':
        this.killDaemon(happening.downMs);
        for (const process of outside.processes.running()) process.exit(null);
        return outside.tmux.killServer();
      case 'restartDaemon':
        return void (
          this.daemon.isAlive && this.daemon.system.root.send({ type: 'stop.requested' })
        );
      case 'crashActor':
        return this.crashActor(happening.which);
      case 'suspend':
        promises.mishaps++;
        outside.time.suspend(happening.forMs);
        return this.daemon.noticeJump(happening.forMs);
    }
  }

  private accountOf(happening: Happening) {
    const named = ('account' in happening && happening.account) || 'active';
    const isConfigured = ACCOUNTS.slice(0, this.setting.accounts).includes(named);
    return isConfigured ? named : (this.daemon.context.persisted.switcher?.active ?? 'a');
  }

  private addTask(script: TaskScript) {
    const { tasks, files } = this.outside;
    const id = `t${++this.requests}`;
    tasks.set(id, {
      ...script,
      id,
      startedIn: [],
      toolsFinished: 0,
      quirkIsSpent: false,
      finished: false,
      cancelled: false,
    });
    const frontMatter = script.dedicated ? `---\nsession: ${DEDICATED}\n---\n` : '';
    files.put(
      `${projectPath(script.project)}/.agent-queue/inbox/${id}.md`,
      `${frontMatter}Do ${id}.\n`,
    );
  }

  private swap(happening: Extract<Happening, { kind: 'swap' }>) {
    const { force, cancelAfterMs } = happening;
    const account = happening.account && this.accountOf(happening);
    this.command({
      to: 'switcher',
      event: { type: 'swap.requested', requestId: `r${++this.requests}`, account, force },
    });
    this.promises.forced ||= this.daemon.context.persisted.switcher?.swap?.force === true;
    if (cancelAfterMs === null) return;
    this.fix(cancelAfterMs, () =>
      this.command({
        to: 'switcher',
        event: { type: 'swap.cancelled', requestId: `r${++this.requests}` },
      }),
    );
  }

  /** An event with no payload makes the child's own code throw. */
  private crashActor(which: number) {
    if (!this.daemon.isRunning) return;
    const { children } = this.daemon.system.root.getSnapshot();
    const ids = Object.keys(this.daemon.context.briefed);
    const id = ids[which % ids.length]!;
    if (id === 'switcher') this.promises.forgetSwap();
    (children as Record<string, AnyActorRef>)[id]!.send({ type: 'desired.changed' });
  }

  private command(command: Command, when = () => true) {
    if (this.daemon.isRunning && when())
      this.daemon.system.root.send({ type: 'command.issued', ...command });
  }

  /** The operator undoes a state whenever they find it, also after a crash that forgot they did. */
  private keepCommanding(command: Command, account: string, state: string) {
    const truth = this.outside.accounts.get(account)!;
    this.command(
      command,
      () => !truth.restricted && this.daemon.context.statuses.accounts[account]?.state === state,
    );
    this.outside.time.after(10_000, () => this.keepCommanding(command, account, state));
  }

  private fix(afterMs: number, remedy: () => void) {
    this.pending++;
    this.outside.time.after(afterMs, () => {
      this.pending--;
      remedy();
    });
  }

  private startDaemon() {
    const daemon = (this.daemon = new Incarnation(this.outside, configFor(this.setting)));
    this.outside.note('the daemon starts');
    this.outside.daemonIsUp = true;
    this.promises.follow(daemon);
    daemon.system.root.subscribe({
      // As systemd would.
      complete: () => daemon.isAlive && this.killDaemon(1000),
      error: (error) => this.outside.breach(`the root crashed: ${(error as Error).stack}`),
    });
    daemon.system.root.start();
  }

  private killDaemon(downMs: number) {
    if (!this.daemon.isAlive) return;
    this.outside.note('the daemon is gone');
    this.outside.daemonIsUp = false;
    this.daemon.kill();
    this.fix(downMs, () => this.startDaemon());
  }
}

/** Throws, with the story so far, at the first broken promise. */
export async function simulate({ steps, ...setting }: Schedule) {
  const simulation = new Simulation(setting);
  const { breaches, trace } = simulation.outside;
  for (const { afterMs, happening } of steps) {
    if (await simulation.pass(afterMs)) break;
    simulation.apply(happening);
  }
  if (breaches.length === 0) await simulation.finish();
  simulation.daemon.kill();
  const crash = trace.find(
    (line) =>
      /actor crashed/.test(line) &&
      !/briefing|reading 'sinks'|reading 'route'|reading 'settings'/.test(line),
  );
  if (crash) breaches.push(crash);
  if (breaches.length > 0) throw new Error(`${breaches[0]}\n\n${trace.slice(0, 300).join('\n')}`);
  return simulation;
}
