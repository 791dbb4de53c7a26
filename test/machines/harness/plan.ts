import type { AnyEventObject, AnyStateMachine, InputFrom, SnapshotFrom } from 'xstate';

/** What `now()` returns when a machine under test starts. */
export const START = Date.UTC(2026, 0, 5, 12);

/** An event that the machine sent to a child, a sibling or its parent, by that actor's id. */
export interface Sent {
  to: string;
  event: AnyEventObject;
}

/** A promise, callback or machine that the machine invoked or spawned. */
export interface Child {
  id: string;
  /** The name of its logic. */
  src: string;
  input;
}

export interface StepFacts<Snapshot> {
  snapshot: Snapshot;
  /** What the machine was handling: `xstate.init`, a sample, a timer's event or a child's end. */
  event: AnyEventObject;
  /** `undefined` at the start. */
  previous: Snapshot | undefined;
  now: number;
  /** What this step sent to actors other than the parent. */
  sent: Sent[];
  sentToParent: AnyEventObject[];
  /** All that the parent has had since the start, this step included. */
  everSentToParent: AnyEventObject[];
  started: Child[];
  /** Children that were stopped before they had ended. */
  cancelled: Child[];
  /** The child whose success this step is. */
  succeeded: Child | undefined;
  /** What `remember` made of the path. It is given the one before this step, a rule the one after. */
  memory;
}

/** A promise of the machine. One that never applies fails the test, since it would prove nothing. */
export interface Rule<Snapshot> {
  /** By default, at every step. */
  when?: (step: StepFacts<Snapshot>) => unknown;
  holds: (step: StepFacts<Snapshot>) => boolean;
}

type Sample = string | AnyEventObject;

/** By the child's id, or else the name of its logic. `input` is what the child was given. */
type Endings<Snapshot> = Record<
  string,
  unknown[] | ((snapshot: Snapshot, now: number, input: never) => unknown[])
>;

/** The world around a machine, as far as it takes to reach every transition. */
export interface Plan<Machine extends AnyStateMachine, Snapshot = SnapshotFrom<Machine>> {
  /** One for each way to start. `now` reads the simulated clock. */
  inputs?: (now: () => number) => InputFrom<Machine>[];
  /**
   * A sample for each guard branch; a string is an event with no payload. Each is tried wherever
   * the machine listens for it. What a callback or a child would send belongs here too.
   */
  events?: (Sample | ((snapshot: Snapshot, now: number) => Sample | Sample[] | undefined))[];
  /** What a child may end with. By default `undefined`, wherever the machine listens for it. */
  outputs?: Endings<Snapshot>;
  /** What a child may fail with. By default one error, wherever the machine listens for it. */
  errors?: Endings<Snapshot>;
  /** Spans of time that may pass anywhere, for guards that read the clock. Timers need none. */
  waits?: number[];
  /**
   * The part of the context that tells two states apart; by default all of it. Keep what guards
   * read, and leave out or cap counters and times, or the graph has no end.
   */
  project?: (context: SnapshotFrom<Machine>['context'], now: number) => unknown;
  /** Throws when a rule is broken. Runs after every step of the graph and of each replay. */
  invariant?: (
    snapshot: Snapshot,
    sentToParent: AnyEventObject[],
    step: StepFacts<Snapshot>,
  ) => void;
  /** By what each promises. Checked at the same steps as `invariant`. */
  rules?: Record<string, Rule<Snapshot>>;
  /** Keeps what a rule must know of the path so far. It tells states apart, so keep it small. */
  remember?: (step: StepFacts<Snapshot>) => unknown;
  /**
   * For a machine whose whole graph is too large: each scene is the plan with some parts replaced,
   * usually by a later start and fewer events. Together they must take every transition.
   */
  scenes?: Record<string, Plan<Machine, Snapshot>>;
  /** By the name of its logic: what an inert child's `getSnapshot()` shows, if that is read. */
  childSnapshots?: Record<string, (input: never) => object>;
  /** The system ids of actors that the machine looks up but does not spawn. */
  siblings?: string[];
  /** How many states of a scene to explore even when every transition has been found. 2,000 by default. */
  minStates?: number;
  /** How many to explore before giving up on the missing ones. 20,000 by default. */
  maxStates?: number;
}

export type AnyPlan = Plan<AnyStateMachine>;
