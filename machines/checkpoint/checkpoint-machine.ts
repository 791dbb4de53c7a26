import { assign, sendParent, setup } from 'xstate';
import { reasonOf, remark } from '../announce.js';
import { briefingOf, type Briefed, type ChildInput, type Drain } from '../briefing.js';
import { provided } from '../provided.js';

export interface CheckpointBriefing {
  intervalMs: number;
  /** Those that hold a conversation. */
  sessions: string[];
}

type Context = ChildInput<CheckpointBriefing>;

/** Checkpoints before a swap or a restart are taken by the machine that is about to act. */
export const checkpointMachine = setup({
  types: {
    context: {} as Context,
    events: {} as Briefed<CheckpointBriefing> | Drain,
    input: {} as Context,
  },
  actors: { checkpoint: provided<void, { sessions: string[]; reason: string }>('checkpoint') },
  delays: { interval: ({ context }) => context.briefing.intervalMs },
  guards: {
    intervalChanges: ({ context, event }) =>
      briefingOf(event).briefing.intervalMs !== context.briefing.intervalMs,
  },
  actions: {
    takeBriefing: assign(({ event }) => briefingOf(event)),
    logFailure: sendParent((_, why: string) => remark('warn', `No checkpoint was taken: ${why}`)),
  },
}).createMachine({
  id: 'checkpoint',
  description: 'Periodic checkpoints, and the last one at shutdown.',
  context: ({ input }) => input,
  initial: 'waiting',
  on: { 'briefing.changed': { actions: 'takeBriefing' }, drain: '.takingLast' },
  states: {
    waiting: {
      description: 'For `checkpoint.interval`.',
      on: {
        'briefing.changed': {
          guard: 'intervalChanges',
          target: 'waiting',
          reenter: true,
          actions: 'takeBriefing',
        },
      },
      after: { interval: 'taking' },
    },
    taking: {
      description: 'One checkpoint a session.',
      invoke: {
        id: 'checkpoint',
        src: 'checkpoint',
        input: ({ context }) => ({ sessions: context.briefing.sessions, reason: 'interval' }),
        onDone: 'waiting',
        onError: { target: 'waiting', actions: { type: 'logFailure', params: reasonOf } },
      },
    },
    takingLast: {
      description: 'The daemon is stopping.',
      invoke: {
        id: 'lastCheckpoint',
        src: 'checkpoint',
        input: ({ context }) => ({ sessions: context.briefing.sessions, reason: 'shutdown' }),
        onDone: 'stopped',
        onError: { target: 'stopped', actions: { type: 'logFailure', params: reasonOf } },
      },
    },
    stopped: { description: 'Drained.', type: 'final' },
  },
});
