import { assign, enqueueActions, sendParent, setup } from 'xstate';
import { reasonOf, remark } from '../announce.js';
import { briefingOf, type Briefed, type ChildInput, type Drain } from '../briefing.js';
import { provided } from '../provided.js';

export interface JanitorBriefing {
  intervalMs: number;
}

export interface Swept {
  /** What was tidied, a sentence each. */
  done: string[];
  /** What only the operator can settle. */
  concerns: string[];
}

interface Context extends ChildInput<JanitorBriefing> {
  /** Each is logged once, not at every sweep. */
  concerns: string[];
}

export const janitorMachine = setup({
  types: {
    context: {} as Context,
    events: {} as Briefed<JanitorBriefing> | Drain,
    input: {} as ChildInput<JanitorBriefing>,
  },
  actors: { sweep: provided<Swept>('sweep') },
  delays: { interval: ({ context }) => context.briefing.intervalMs },
  actions: {
    takeBriefing: assign(({ event }) => briefingOf(event)),
    report: enqueueActions(({ context, enqueue }, { done, concerns }: Swept) => {
      for (const line of done) enqueue.sendParent(remark('info', line));
      for (const line of concerns) {
        if (!context.concerns.includes(line)) enqueue.sendParent(remark('warn', line));
      }
      enqueue.assign({ concerns });
    }),
    logFailure: sendParent((_, why: string) =>
      remark('warn', `The janitor's sweep failed: ${why}`),
    ),
  },
}).createMachine({
  id: 'janitor',
  description: 'Keeps the queues, the checkpoints and the history from growing without end.',
  context: ({ input }) => ({ ...input, concerns: [] }),
  initial: 'waiting',
  on: { 'briefing.changed': { actions: 'takeBriefing' }, drain: '.stopped' },
  states: {
    waiting: {
      description: 'For `janitor.interval`.',
      on: { 'briefing.changed': { target: 'waiting', reenter: true, actions: 'takeBriefing' } },
      after: { interval: 'sweeping' },
    },
    sweeping: {
      description: 'Every step is safe to cut short.',
      invoke: {
        id: 'sweep',
        src: 'sweep',
        onDone: {
          target: 'waiting',
          actions: { type: 'report', params: ({ event }) => event.output },
        },
        onError: { target: 'waiting', actions: { type: 'logFailure', params: reasonOf } },
      },
    },
    stopped: { description: 'Drained.', type: 'final' },
  },
});
