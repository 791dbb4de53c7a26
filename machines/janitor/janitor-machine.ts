import { assign, enqueueActions, sendParent, setup } from 'xstate';
import { reasonOf, logLine } from '../announce.js';
import { desiredOf, type DesiredChanged, type ChildInput, type Drain } from '../desired-state.js';
import { outputOf, requiredActor } from '../required-actor.js';

export interface DesiredJanitor {
  intervalMs: number;
}

export interface Swept {
  /** What was tidied, a sentence each. */
  done: string[];
  /** What only the operator can settle. */
  concerns: string[];
}

interface Context extends ChildInput<DesiredJanitor> {
  /** Each is logged once, not at every sweep. */
  concerns: string[];
}

export const janitorMachine = setup({
  types: {
    context: {} as Context,
    events: {} as DesiredChanged<DesiredJanitor> | Drain,
    input: {} as ChildInput<DesiredJanitor>,
  },
  actors: { sweep: requiredActor<Swept>('sweep') },
  delays: { interval: ({ context }) => context.desired.intervalMs },
  actions: {
    setDesired: assign(({ event }) => desiredOf(event)),
    logSweep: enqueueActions(({ context, enqueue }, { done, concerns }: Swept) => {
      for (const line of done) enqueue.sendParent(logLine('info', line));
      for (const line of concerns) {
        if (!context.concerns.includes(line)) enqueue.sendParent(logLine('warn', line));
      }
      enqueue.assign({ concerns });
    }),
    logFailure: sendParent((_, why: string) =>
      logLine('warn', `The janitor's sweep failed: ${why}`),
    ),
  },
}).createMachine({
  id: 'janitor',
  description: 'Keeps the queues, the checkpoints and the history from growing without end.',
  context: ({ input }) => ({ ...input, concerns: [] }),
  initial: 'waiting',
  on: { 'desired.changed': { actions: 'setDesired' }, drain: '.stopped' },
  states: {
    waiting: {
      description: 'For `janitor.interval`.',
      on: { 'desired.changed': { target: 'waiting', reenter: true, actions: 'setDesired' } },
      after: { interval: 'sweeping' },
    },
    sweeping: {
      description: 'Tidies up. A drain may interrupt it safely.',
      invoke: {
        id: 'sweep',
        src: 'sweep',
        onDone: { target: 'waiting', actions: { type: 'logSweep', params: outputOf } },
        onError: { target: 'waiting', actions: { type: 'logFailure', params: reasonOf } },
      },
    },
    stopped: { description: 'Drained.', type: 'final' },
  },
});
