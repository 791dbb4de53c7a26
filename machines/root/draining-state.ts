import { stopChild } from 'xstate';
import { reasonOf } from '../announce.js';
import { rootSetup } from './root-setup.js';

const SWAP_OVERDUE =
  'A swap was still under way at shutdown.swap_deadline. The next start finishes it.';

type Step = ReturnType<typeof rootSetup.createStateConfig>;

/** A step that asks one child to drain, and waits for it for a bounded time. */
function draining(child: string, next: string, description: string): Step {
  return rootSetup.createStateConfig({
    description,
    entry: { type: 'tell', params: { to: child, event: { type: 'drain' } } },
    exit: { type: 'retire', params: child },
    always: { guard: { type: 'hasEnded', params: child }, target: next },
    after: { stepDeadline: next },
  });
}

export const drainingState = rootSetup.createStateConfig({
  description: 'Stops in order, from the outside in. The sessions keep running.',
  initial: 'http',
  entry: { type: 'announcePhase', params: 'stopping' },
  states: {
    http: {
      description: 'Takes no new request, and lets those in hand finish.',
      invoke: { id: 'closeHttp', src: 'closeHttp', onDone: 'dispatcher', onError: 'dispatcher' },
      after: { stepDeadline: 'dispatcher' },
    },
    dispatcher: draining('dispatcher', 'quota', 'No task starts.'),
    quota: draining(
      'poller',
      'switcher',
      'No more polls. Hooks still count, for a swap in flight.',
    ),
    switcher: {
      description: 'No new swap. One in flight finishes.',
      entry: [{ type: 'enterStage', params: 'standingDown' }, 'reconcile'],
      always: { guard: 'switcherRests', target: 'sessions' },
      after: {
        swapDeadline: { target: 'sessions', actions: { type: 'fail', params: SWAP_OVERDUE } },
      },
    },
    sessions: {
      description: 'Their actors stop. What their hooks say from now on stays in the spool.',
      entry: [stopChild('watchers'), { type: 'enterStage', params: 'closing' }, 'reconcile'],
      always: 'checkpoint',
    },
    checkpoint: draining('checkpoint', 'notifier', 'A last checkpoint.'),
    notifier: draining('notifier', 'janitor', 'The sinks empty their queues.'),
    janitor: draining('janitor', 'flush', 'A sweep is cut short.'),
    flush: {
      description: 'Writes state.json a last time.',
      invoke: {
        id: 'flush',
        src: 'persist',
        onDone: '#stopped',
        onError: { target: '#stopped', actions: { type: 'fail', params: reasonOf } },
      },
      after: {
        stepDeadline: {
          target: '#stopped',
          actions: { type: 'fail', params: 'state.json could not be written in time.' },
        },
      },
    },
  },
});
