import type { ActorRefFrom } from 'xstate';
import type { DesiredChanged, ChildInput, Drain } from '../desired-state.js';
import type { Announcement, DatedNotice } from '../notice.js';
import type { sinkMachine } from '../sink/sink-machine.js';
import type { SinkSettings } from '../sink/sink-types.js';

/** Its id is the sink's name. */
export type SinkRef = ActorRefFrom<typeof sinkMachine>;

export interface DesiredNotifier {
  sinks: SinkSettings[];
}

export type NotifierInput = ChildInput<DesiredNotifier>;

export interface NotifierContext {
  now: () => number;
  sinks: SinkRef[];
  /** By sink, since the last reload. */
  restarts: Record<string, number>;
}

export type NotifierEvent =
  | { type: 'notice.published'; notice: DatedNotice }
  | DesiredChanged<DesiredNotifier>
  | Drain
  // From the sinks.
  | Extract<Announcement, { type: 'log.written' }>
  | { type: `xstate.done.actor.${string}`; actorId: string }
  | { type: `xstate.error.actor.${string}`; actorId: string; error: unknown };
