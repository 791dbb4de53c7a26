import type { ActorRefFrom } from 'xstate';
import type { Briefed, ChildInput, Drain } from '../briefing.js';
import type { Announcement, DatedNotice } from '../notice.js';
import type { sinkMachine } from '../sink/sink-machine.js';
import type { SinkSettings } from '../sink/sink-types.js';

/** Its id is the sink's name. */
export type SinkRef = ActorRefFrom<typeof sinkMachine>;

export interface NotifierBriefing {
  sinks: SinkSettings[];
}

export type NotifierInput = ChildInput<NotifierBriefing>;

export interface NotifierContext {
  now: () => number;
  sinks: SinkRef[];
  /** By sink, since the last reload. */
  restarts: Record<string, number>;
}

export type NotifierEvent =
  | { type: 'notice.published'; notice: DatedNotice }
  | Briefed<NotifierBriefing>
  | Drain
  // From the sinks.
  | Extract<Announcement, { type: 'remark.made' }>
  | { type: `xstate.done.actor.${string}`; actorId: string }
  | { type: `xstate.error.actor.${string}`; actorId: string; error: unknown };
