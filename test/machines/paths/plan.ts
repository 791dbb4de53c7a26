import type { AnyEventObject, AnyMachineSnapshot, AnyStateMachine } from 'xstate';
import type { InputFrom, SnapshotFrom } from 'xstate';

/** A promise, callback or machine that the machine invoked or spawned. `src` names its logic. */
export type Child = { id: string; src: string; input };

/** What a rule sees: one event, and what the machine did about it. */
export interface Step<Snapshot = AnyMachineSnapshot> {
  /** `xstate.init`, a sample, a timer's event, a child's end or `time.passed`. */
  event: AnyEventObject;
  previous: Snapshot | undefined;
  snapshot: Snapshot;
  now: number;
  /** To children, by id. */
  sent: { to: string; event: AnyEventObject }[];
  sentToParent: AnyEventObject[];
  started: Child[];
  /** Children that were stopped before they had ended. */
  cancelled: Child[];
  /** The child whose success this step is. */
  succeeded: Child | undefined;
  /** What `remember` returned. `remember` itself sees the previous step's. */
  memory;
}

/** Without `when`, it applies at every step. A rule that never applies fails the test. */
export interface Rule<Snapshot> {
  when?: (step: Step<Snapshot>) => unknown;
  holds: (step: Step<Snapshot>) => boolean;
}

type Sample = string | AnyEventObject;
type ByChild<Snapshot> = Record<
  string,
  unknown[] | ((snapshot: Snapshot, now: number, input: never) => unknown[])
>;

/** What may happen to a machine, and the rules that it must keep. */
export interface Plan<Machine extends AnyStateMachine, Snapshot = SnapshotFrom<Machine>> {
  /** One for each way to start. `now` reads the simulated clock. */
  inputs?: (now: () => number) => InputFrom<Machine>[];
  /** A sample for each guard branch, tried wherever the machine listens for its type. */
  events?: (Sample | ((snapshot: Snapshot, now: number) => Sample | Sample[] | undefined))[];
  /** How a child may end, by its id or `src`. By default once each way that is listened for. */
  outputs?: ByChild<Snapshot>;
  errors?: ByChild<Snapshot>;
  /** Spans of time that may pass anywhere, for guards that read the clock. Timers need none. */
  waits?: number[];
  /** The part of the context that tells states apart. Leave out or cap counters and times. */
  stateKey?: (context: SnapshotFrom<Machine>['context'], now: number) => unknown;
  /** Keeps what a rule must know of the path so far. It tells states apart, so keep it small. */
  remember?: (step: Step<Snapshot>) => unknown;
  rules?: Record<string, Rule<Snapshot>>;
  /** Each overrides parts of the plan, and may add rules. Together they take every transition. */
  scenarios?: Record<string, Plan<Machine, Snapshot>>;
  /** By `src`: what a stub actor's `getSnapshot()` shows, if the machine reads that. */
  childSnapshots?: Record<string, (input: never) => object>;
  /** Explores only the nearest so many states. Without it, the whole graph must fit the limit. */
  stopAfter?: number;
}

export type AnyPlan = Plan<AnyStateMachine>;
