import type { AnyEventObject, AnyStateMachine, InputFrom, SnapshotFrom } from 'xstate';

/** What `now()` returns when a machine under test starts. */
export const START = Date.UTC(2026, 0, 5, 12);

/** An event that the machine sent to a child, a sibling or its parent, by that actor's id. */
export interface Sent {
  to: string;
  event: AnyEventObject;
}

export interface StepFacts<Snapshot> {
  /** What the machine was handling: `xstate.init`, a sample, a timer's event or a child's end. */
  event: AnyEventObject;
  /** `undefined` at the start. */
  previous: Snapshot | undefined;
  now: number;
  /** What this step sent to actors other than the parent. */
  sent: Sent[];
  /** All that the parent has had since the start, this step included. */
  everSentToParent: AnyEventObject[];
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
  /** By the name of its logic: what an inert child's `getSnapshot()` shows, if that is read. */
  childSnapshots?: Record<string, (input: never) => object>;
  /** The system ids of actors that the machine looks up but does not spawn. */
  siblings?: string[];
  /** How many states to explore even when every transition has been found. 2,000 by default. */
  minStates?: number;
  /** How many to explore before giving up on the missing ones. 20,000 by default. */
  maxStates?: number;
}

export type AnyPlan = Plan<AnyStateMachine>;
