import { assign, enqueueActions, sendParent, setup } from 'xstate';
import { reasonOf, remark } from '../announce.js';
import { briefingOf, type Briefed, type ChildInput, type Drain } from '../briefing.js';
import { provided } from '../provided.js';
import type { AccountSignalled } from '../quota/quota-types.js';
import type { LaunchSignalled } from '../session/session-types.js';

export interface LookoutBriefing {
  pollIntervalMs: number;
}

interface Context extends ChildInput<LookoutBriefing> {
  /** Why the last poll failed. One outage is logged once. */
  outage: string | null;
}

/** What raises no event is polled: panes, the life of their processes, and estimated usage. */
export const lookoutMachine = setup({
  types: {
    context: {} as Context,
    events: {} as Briefed<LookoutBriefing> | Drain,
    input: {} as ChildInput<LookoutBriefing>,
  },
  actors: {
    pollPanes: provided<LaunchSignalled[]>('pollPanes'),
    estimateUsage: provided<AccountSignalled[]>('estimateUsage'),
  },
  delays: { pollInterval: ({ context }) => context.briefing.pollIntervalMs },
  actions: {
    takeBriefing: assign(({ event }) => briefingOf(event)),
    passOn: enqueueActions(({ enqueue }, signals: (LaunchSignalled | AccountSignalled)[]) => {
      for (const signal of signals) enqueue.sendParent(signal);
    }),
    noteOutage: enqueueActions(({ context, enqueue }, outage: string | null) => {
      if (outage === context.outage) return;
      enqueue.assign({ outage });
      enqueue.sendParent(
        outage === null
          ? remark('info', 'The panes can be read again.')
          : remark(
              'error',
              `Cannot read the panes, so only hooks and transcripts count: ${outage}`,
            ),
      );
    }),
    logFailure: sendParent((_, why: string) => remark('warn', `Cannot estimate usage: ${why}`)),
  },
}).createMachine({
  id: 'lookout',
  description: 'Polls what raises no event.',
  context: ({ input }) => ({ ...input, outage: null }),
  initial: 'watching',
  states: {
    watching: {
      description: 'A long scan of transcripts never delays a look at the panes.',
      type: 'parallel',
      on: { 'briefing.changed': { actions: 'takeBriefing' }, drain: 'stopped' },
      states: {
        panes: {
          description: 'All panes at once, in a fixed number of tmux processes.',
          initial: 'waiting',
          states: {
            waiting: {
              description: 'For `quota.poll_interval`.',
              on: {
                'briefing.changed': { target: 'waiting', reenter: true, actions: 'takeBriefing' },
              },
              after: { pollInterval: 'polling' },
            },
            polling: {
              description: 'Each session judges its own pane.',
              invoke: {
                id: 'pollPanes',
                src: 'pollPanes',
                onDone: {
                  target: 'waiting',
                  actions: [
                    { type: 'noteOutage', params: null },
                    { type: 'passOn', params: ({ event }) => event.output },
                  ],
                },
                onError: {
                  target: 'waiting',
                  actions: { type: 'noteOutage', params: reasonOf },
                },
              },
            },
          },
        },
        usage: {
          description: 'For accounts that have `limits`.',
          initial: 'scanning',
          states: {
            scanning: {
              description: 'Reads the bytes that are new.',
              invoke: {
                id: 'estimateUsage',
                src: 'estimateUsage',
                onDone: {
                  target: 'waiting',
                  actions: { type: 'passOn', params: ({ event }) => event.output },
                },
                onError: { target: 'waiting', actions: { type: 'logFailure', params: reasonOf } },
              },
            },
            waiting: {
              description: 'For `quota.poll_interval`.',
              after: { pollInterval: 'scanning' },
            },
          },
        },
      },
    },
    stopped: { description: 'Drained.', type: 'final' },
  },
});
