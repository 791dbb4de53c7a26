import { assign, enqueueActions, sendParent, setup } from 'xstate';
import { notice, reasonOf, logLine } from '../announce.js';
import { desiredOf, type DesiredChanged, type ChildInput, type Drain } from '../desired-state.js';
import { requiredActor } from '../required-actor.js';
import type { AccountSignalled } from '../quota/quota-types.js';
import type { LaunchSignalled } from '../session/session-types.js';
import { MINUTE } from '../time.js';

export interface DesiredPoller {
  pollIntervalMs: number;
}

/** Why a swap to an account would be refused. */
export interface Unready {
  account: string;
  problem: string;
  fix: string;
}

interface Context extends ChildInput<DesiredPoller> {
  /** Why the last poll failed. One outage is logged once. */
  outage: string | null;
  /** The operator has been told of these. */
  unready: Unready[];
}

/** What raises no event is polled: panes, their processes, estimated usage, and the accounts' set-up. */
export const pollerMachine = setup({
  types: {
    context: {} as Context,
    events: {} as DesiredChanged<DesiredPoller> | Drain,
    input: {} as ChildInput<DesiredPoller>,
  },
  actors: {
    pollPanes: requiredActor<LaunchSignalled[]>('pollPanes'),
    estimateUsage: requiredActor<AccountSignalled[]>('estimateUsage'),
    findUnready: requiredActor<Unready[]>('findUnready'),
  },
  delays: {
    pollInterval: ({ context }) => context.desired.pollIntervalMs,
    setUpInterval: 10 * MINUTE,
  },
  actions: {
    setDesired: assign(({ event }) => desiredOf(event)),
    passOn: enqueueActions(({ enqueue }, signals: (LaunchSignalled | AccountSignalled)[]) => {
      for (const signal of signals) enqueue.sendParent(signal);
    }),
    noteOutage: enqueueActions(({ context, enqueue }, outage: string | null) => {
      if (outage === context.outage) return;
      enqueue.assign({ outage });
      enqueue.sendParent(
        outage === null
          ? logLine('info', 'The panes can be read again.')
          : logLine(
              'error',
              `Cannot read the panes, so only hooks and transcripts count: ${outage}`,
            ),
      );
    }),
    forewarn: enqueueActions(({ context, enqueue }, unready: Unready[]) => {
      enqueue.assign({ unready });
      for (const { account, problem, fix: action } of unready) {
        if (context.unready.some((known) => known.problem === problem)) continue;
        const message = `${problem} Until that is fixed, work may not be able to move to it.`;
        enqueue.sendParent(
          notice({ type: 'AccountNeedsAttention', reason: 'not_ready', account, message, action }),
        );
      }
    }),
    logFailure: sendParent((_, why: string) => logLine('warn', `Cannot estimate usage: ${why}`)),
  },
}).createMachine({
  id: 'poller',
  description: 'Polls what raises no event.',
  context: ({ input }) => ({ ...input, outage: null, unready: [] }),
  initial: 'watching',
  states: {
    watching: {
      description: 'A long scan of transcripts never delays a look at the panes.',
      type: 'parallel',
      on: { 'desired.changed': { actions: 'setDesired' }, drain: 'stopped' },
      states: {
        panes: {
          description: 'All panes at once, in a fixed number of tmux processes.',
          initial: 'waiting',
          states: {
            waiting: {
              description: 'For `quota.poll_interval`.',
              on: {
                'desired.changed': { target: 'waiting', reenter: true, actions: 'setDesired' },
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
        targets: {
          description: 'The operator hears of a target that would be refused long before a limit.',
          initial: 'checking',
          states: {
            checking: {
              description: 'Is each account onboarded, and does it trust the projects?',
              invoke: {
                id: 'findUnready',
                src: 'findUnready',
                onDone: {
                  target: 'waiting',
                  actions: { type: 'forewarn', params: ({ event }) => event.output },
                },
                onError: 'waiting',
              },
            },
            waiting: {
              description: 'A swap checks again for itself.',
              after: { setUpInterval: 'checking' },
            },
          },
        },
      },
    },
    stopped: { description: 'Drained.', type: 'final' },
  },
});
