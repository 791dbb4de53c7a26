import { test } from '@jest/globals';
import { sinkMachine } from '../../../machines/sink/sink-machine.js';
import { QUEUE_LIMIT } from '../../../machines/sink/sink-queue.js';
import { coverPaths } from '../paths/cover-paths.js';
import { noticeOf, published, settingsOf } from './samples.js';

const settings = settingsOf({ events: ['SwapFired', 'TaskCompleted'] });
const full = Array.from({ length: QUEUE_LIMIT }, () => ({
  notice: noticeOf('SwapFired'),
  expendable: false,
}));
const undelivered = ({ context }) => context.queue.length + context.dropped;

test('every transition of a sink is taken, and no notice goes missing uncounted', () => {
  coverPaths(sinkMachine, {
    inputs: (now) => [
      { settings, now },
      { settings, now, queue: full },
    ],
    events: [
      published('SwapFired'),
      published('TaskCompleted'),
      published('TaskDispatched'),
      { type: 'settings.changed', settings },
      'drain',
    ],
    outputs: {
      deliver: [
        { outcome: 'delivered' },
        { outcome: 'failed', problem: '502' },
        { outcome: 'throttled', retryAfterMs: 5000 },
        { outcome: 'refused', problem: '401', fix: 'Fix it.' },
      ],
    },
    // Long queues differ only in length: a full one must be followed down to half.
    stateKey: ({ queue, failures }) => [
      queue.length > QUEUE_LIMIT / 2 ? queue.length : Math.min(queue.length, 2),
      queue.length <= 2 && queue[0]?.expendable,
      queue.length <= 2 && Math.min(failures, 2),
    ],
    rules: {
      'the queue stays within its limit, and is empty at the end': {
        holds: ({ snapshot: { context, status } }) =>
          context.queue.length <= (status === 'done' ? 0 : QUEUE_LIMIT),
      },
      'one notice is sent at a time': {
        holds: ({ snapshot }) => Object.keys(snapshot.children).length <= 1,
      },
      'a notice that it takes is queued, delivered or counted as dropped': {
        when: ({ previous }) => previous,
        holds: ({ snapshot, previous, event }) =>
          undelivered(snapshot) + Number(event.output?.outcome === 'delivered') ===
          undelivered(previous) + Number(settings.events.includes(event.notice?.type)),
      },
    },
  });
});
