import { stopChild } from 'xstate';
import { reasonOf } from '../announce.js';
import { rootSetup } from './root-setup.js';

const SWAP_OVERDUE =
  'A swap was still under way at shutdown.swap_deadline. The next start finishes it.';
const FLUSH_OVERDUE = 'state.json could not be written in time.';

type Step = ReturnType<typeof rootSetup.createStateConfig>;

/** A step that asks one child to drain, and waits for it for a bounded time. */
function drain(child: string, next: string, description: string): Step {
  return rootSetup.createStateConfig({
    description,
    entry: { type: 'tell', params: { to: child, event: { type: 'drain' } } },
    exit: [{ type: 'retire', params: child }, 'refresh'],
    always: { guard: { type: 'hasEnded', params: child }, target: next },
    after: { stepTimeout: next },
  });
}

export const draining = rootSetup.createStateConfig({
  description: 'No new work starts, and a swap in flight finishes.',
  initial: 'http',
  entry: [
    { type: 'announcePhase', params: 'stopping' },
    { type: 'reconcile', params: 'draining' },
  ],
  on: { 'registry.changed': { actions: [{ type: 'reconcile', params: 'draining' }, 'share'] } },
  states: {
    http: {
      description: 'Takes no new request, and lets those under way finish.',
      invoke: { id: 'closeHttp', src: 'closeHttp', onDone: 'dispatcher', onError: 'dispatcher' },
      after: { stepTimeout: 'dispatcher' },
    },
    dispatcher: drain('dispatcher', 'poller', 'No task starts.'),
    poller: drain('poller', 'switcher', 'No more polls. Hooks still count, for a swap in flight.'),
    switcher: {
      description: 'Waits for a swap in flight.',
      always: { guard: 'switcherIsOff', target: '#root.closing' },
      after: {
        swapTimeout: { target: '#root.closing', actions: { type: 'fail', params: SWAP_OVERDUE } },
      },
    },
  },
});

export const closing = rootSetup.createStateConfig({
  description: "The sessions' actors stop. Claude Code keeps running, and its hooks are spooled.",
  initial: 'checkpoint',
  entry: [stopChild('watchers'), { type: 'reconcile', params: 'closing' }],
  on: { 'registry.changed': { actions: { type: 'reconcile', params: 'closing' } } },
  states: {
    checkpoint: drain('checkpoint', 'notifier', 'A last checkpoint.'),
    notifier: drain('notifier', 'janitor', 'The sinks empty their queues.'),
    janitor: drain('janitor', 'flush', 'A sweep is cut short.'),
    flush: {
      description: 'Writes state.json a last time.',
      invoke: {
        id: 'flush',
        src: 'persist',
        onDone: '#root.stopped',
        onError: { target: '#root.stopped', actions: { type: 'fail', params: reasonOf } },
      },
      after: {
        stepTimeout: { target: '#root.stopped', actions: { type: 'fail', params: FLUSH_OVERDUE } },
      },
    },
  },
});
