import type { DatedNotice } from '../../machines/notice.js';
import { PROBE_SESSION } from '../../machines/probe/probe-machine.js';
import type { Incarnation } from './incarnation.js';
import type { ModelClaude } from './model-claude.js';
import { projectPath, type Outside, type TaskRecord } from './outside.js';

export const GRACE_MS = 30_000;
/** No look at a pane is newer than this when the daemon acts on it. */
const BLINK_MS = 100;

/** Those that are under way before the first is reported, and one of an operator's own turn. */
const MOST_BILLED = 3;

/** The product's promises, judged from the outside against what really happened. */
export class Promises {
  /** The operator's `force` allows harm until the swap is over. */
  forced = false;
  /** Faults that may fairly cost a task its attempts. */
  mishaps = 0;
  private swapInFlight = false;
  /** Billed replies in the turns of each launch, while the daemon could know of them. */
  private readonly billed = new Map<ModelClaude, { until: number; count: number }>();
  private haltedSince: number | null = null;

  constructor(
    private readonly outside: Outside,
    private readonly mode: string,
  ) {
    outside.witness = {
      stop: (claude) => this.checkStop(claude),
      keys: (claude) => this.checkKeys(claude),
      launch: (claude) => this.checkLaunch(claude),
      bill: (claude) => this.checkBill(claude),
    };
  }

  follow(daemon: Incarnation) {
    this.forgetSwap();
    daemon.system.services.journal.subscribe((happening) => {
      if (!daemon.isAlive) return;
      if (happening.kind === 'notice') return this.checkNotice(happening.notice);
      const halted = Object.values(daemon.context.statuses.accounts).some(
        ({ state }) => state === 'restricted',
      );
      this.haltedSince = halted ? (this.haltedSince ?? this.outside.now()) : null;
    });
  }

  /** A switcher that restarts takes its swap up again, or may never have stored it. */
  forgetSwap() {
    this.swapInFlight = false;
  }

  /** Where a task's file is. There must be exactly one place, at every instant. */
  placesOf({ project, id }: TaskRecord) {
    const paths = [
      `inbox/${id}.md`,
      `inbox/${id}.md.dispatched`,
      `done/${id}.md`,
      `failed/${id}.md`,
    ];
    return paths.filter(
      (path) => this.outside.files.modeOf(`${projectPath(project)}/.agent-queue/${path}`) !== null,
    );
  }

  checkStep() {
    for (const task of this.outside.tasks.values()) {
      const places = this.placesOf(task);
      if (places.length !== 1) this.outside.breach(`task ${task.id} is in ${places.length} places`);
      if (task.startedIn.length > 1) this.outside.breach(`task ${task.id} was started twice`);
    }
  }

  isFiled(task: TaskRecord) {
    return !this.placesOf(task)[0]?.startsWith('inbox');
  }

  checkOutcome(task: TaskRecord) {
    const [place = ''] = this.placesOf(task);
    if (!this.isFiled(task)) return this.outside.breach(`task ${task.id} never finished`);
    const path = `${projectPath(task.project)}/.agent-queue/${place.replace('.md', '.result.json')}`;
    const { status, reason } = JSON.parse(this.outside.files.get(path) ?? '{}');
    const isFair =
      status === 'done'
        ? task.finished && task.style !== 'givesUp' && task.style !== 'isRefused'
        : (reason === 'no way' && task.style === 'givesUp') ||
          (/usage policy/.test(reason) && task.style === 'isRefused') ||
          (reason === 'cancelled' && task.cancelled) ||
          (reason?.startsWith('out of attempts') && this.mishaps > 0);
    if (!isFair || !place.startsWith(status))
      this.outside.breach(`task ${task.id} ended in ${place}: ${reason}`);
  }

  private checkNotice({ type, reason, from, action }: DatedNotice) {
    const { outside } = this;
    if (type === 'TaskDispatched' && this.hasBeenHalted(30_000))
      outside.breach('a task started during a halt');
    if (type === 'SwapFired' || type === 'SwapFailed') this.swapInFlight = this.forced = false;
    if (type !== 'SwapRequested' || action) return;
    if (this.swapInFlight) outside.breach('two swaps were in flight');
    this.swapInFlight = true;
    if (reason !== 'operator' && this.mode !== 'auto')
      outside.breach(`a swap began unasked in mode ${this.mode}`);
    if (this.haltedSince !== null) outside.breach('a swap began during a halt');
    if (reason !== 'limit' && reason !== 'login') return;
    const { lastRefused, limit, billsUntil } = outside.accounts.get(from!)!;
    // After its reset, an account is held for the rest of the banner's minute, or for a back-off.
    const isOver =
      reason === 'limit' &&
      outside.now() > Math.max(limit?.liftsAt ?? 0, billsUntil) + 300_000 &&
      this.mishaps === 0;
    if (lastRefused[reason] === undefined || isOver)
      outside.breach(`a swap left ${from} with no ${reason}`);
  }

  private hasBeenHalted(forMs: number) {
    return this.haltedSince !== null && this.outside.now() - this.haltedSince > forMs;
  }

  private checkLaunch(claude: ModelClaude) {
    const { outside } = this;
    if ([...outside.claudes].some((other) => other.conversation === claude.conversation)) {
      outside.breach(`conversation ${claude.conversation} runs in two processes`);
    }
    if (this.hasBeenHalted(BLINK_MS))
      outside.breach(`a session launched on ${claude.account} during a halt`);
  }

  private checkBill(claude: ModelClaude) {
    const { outside } = this;
    const isBlind = !outside.hooksWork || !outside.daemonIsUp || outside.isOut('disk full');
    if (isBlind) return this.billed.clear();
    const { billsUntil } = outside.accounts.get(claude.account)!;
    const last = this.billed.get(claude);
    const count = last?.until === billsUntil ? last.count + 1 : 1;
    this.billed.set(claude, { until: billsUntil, count });
    if (claude.task && count > MOST_BILLED)
      outside.breach(`${claude.terminal.session} went on paying`);
  }

  private checkKeys(claude: ModelClaude) {
    const now = this.outside.now();
    if (claude.menu && now - claude.activitySince > BLINK_MS)
      this.outside.breach(`a key was pressed in a ${claude.menu} menu`);
    if (now - (claude.operatorDraftSince ?? now) > BLINK_MS)
      this.outside.breach("keys were added to the operator's draft");
  }

  private checkStop(claude: ModelClaude) {
    const now = this.outside.now();
    const { task, activity, refusedAt } = claude;
    if (this.forced || task?.cancelled || claude.terminal.session === PROBE_SESSION) return;
    const isSettled = now - claude.activitySince > BLINK_MS;
    if (isSettled && (activity === 'tool' || activity === 'thinking')) {
      this.outside.breach(`${claude.terminal.session} was stopped while ${activity}`);
    }
    if (refusedAt !== null && now - refusedAt >= GRACE_MS) return;
    if (claude.hasBackgroundWork && !task?.finished)
      this.outside.breach('background work was killed');
    if (now - (claude.operatorDraftSince ?? now) > BLINK_MS)
      this.outside.breach("the operator's draft was lost");
  }
}
