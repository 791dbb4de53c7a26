import { assign, sendParent, setup } from 'xstate';
import { reasonOf, logLine } from '../announce.js';
import { desiredOf, type DesiredChanged, type ChildInput, type Drain } from '../desired-state.js';
import { requiredActor } from '../required-actor.js';

export interface DesiredCheckpoint {
  intervalMs: number;
  /** Those that have a conversation. */
  sessions: string[];
}

type Context = ChildInput<DesiredCheckpoint>;

const RESTART_TIMER = { target: 'waiting', reenter: true, actions: 'setDesired' } as const;

/** Checkpoints before a swap or a restart are taken by the machine that is about to act. */
export const checkpointMachine = setup({
  types: {
    context: {} as Context,
    events: {} as DesiredChanged<DesiredCheckpoint> | Drain,
    input: {} as Context,
  },
  actors: { checkpoint: requiredActor<void, { sessions: string[]; reason: string }>('checkpoint') },
  delays: { interval: ({ context }) => context.desired.intervalMs },
  guards: {
    intervalChanges: ({ context, event }) =>
      desiredOf(event).desired.intervalMs !== context.desired.intervalMs,
  },
  actions: {
    setDesired: assign(({ event }) => desiredOf(event)),
    logFailure: sendParent((_, why: string) => logLine('warn', `No checkpoint was taken: ${why}`)),
  },
}).createMachine({
  id: 'checkpoint',
  description: 'Periodic checkpoints, and the last one at shutdown.',
  context: ({ input }) => input,
  initial: 'waiting',
  on: { 'desired.changed': { actions: 'setDesired' }, drain: '.takingLast' },
  states: {
    waiting: {
      description: 'For `checkpoint.interval`.',
      on: { 'desired.changed': { guard: 'intervalChanges', ...RESTART_TIMER } },
      after: { interval: 'taking' },
    },
    taking: {
      description: 'Takes a checkpoint of each session.',
      invoke: {
        id: 'checkpoint',
        src: 'checkpoint',
        input: ({ context }) => ({ sessions: context.desired.sessions, reason: 'interval' }),
        onDone: 'waiting',
        onError: { target: 'waiting', actions: { type: 'logFailure', params: reasonOf } },
      },
    },
    takingLast: {
      description: 'Takes the last checkpoints before the daemon stops.',
      invoke: {
        id: 'lastCheckpoint',
        src: 'checkpoint',
        input: ({ context }) => ({ sessions: context.desired.sessions, reason: 'shutdown' }),
        onDone: 'stopped',
        onError: { target: 'stopped', actions: { type: 'logFailure', params: reasonOf } },
      },
    },
    stopped: { description: 'Drained.', type: 'final' },
  },
});
