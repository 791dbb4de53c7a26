import type { EventObject } from 'xstate';

/**
 * Children never address each other. Each reports through its snapshot; from those reports the
 * root derives what every child needs to know, its briefing, and sends it whenever it differs.
 * A briefing states what is so, not what happened, so a restarted child needs only the latest.
 */
export interface Briefed<Briefing> {
  type: 'briefing.changed';
  briefing: Briefing;
}

export interface ChildInput<Briefing> {
  briefing: Briefing;
  /** Epoch milliseconds. */
  now: () => number;
}

/** The wall clock moved against the timers, as after a suspend. */
export interface ClockJumped {
  type: 'clock.jumped';
  byMs: number;
}

type BriefingIn<Event> = Event extends Briefed<infer Briefing> ? Briefing : never;

/** What a child assigns on `briefing.changed`. */
export function briefingOf<Event extends EventObject>(
  event: Event,
): { briefing: BriefingIn<Event> } {
  if (!('briefing' in event)) throw new Error(`${event.type} carries no briefing`);
  return { briefing: event.briefing as BriefingIn<Event> };
}

/** Asks a child to finish what it must and reach its final state. */
export interface Drain {
  type: 'drain';
}
