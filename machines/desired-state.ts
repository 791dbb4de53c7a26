import type { EventObject } from 'xstate';

/**
 * Children never address each other. The root reads each one's status from its snapshot, derives
 * from those the desired state of every child, and sends it whenever it differs. A desired state
 * says what is so, not what happened, so a restarted child needs only the latest.
 */
export interface DesiredChanged<Desired> {
  type: 'desired.changed';
  desired: Desired;
}

export interface ChildInput<Desired> {
  desired: Desired;
  /** Epoch milliseconds. */
  now: () => number;
}

/** The wall clock moved against the timers, as after a suspend. */
export interface ClockJumped {
  type: 'clock.jumped';
  byMs: number;
}

type DesiredIn<Event> = Event extends DesiredChanged<infer Desired> ? Desired : never;

/** What a child assigns on `desired.changed`. */
export function desiredOf<Event extends EventObject>(event: Event): { desired: DesiredIn<Event> } {
  if (!('desired' in event)) throw new Error(`${event.type} has no desired state`);
  return { desired: event.desired as DesiredIn<Event> };
}

/** Asks a child to finish what it must and reach its final state. */
export interface Drain {
  type: 'drain';
}
