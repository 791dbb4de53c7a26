import { expect, test } from '@jest/globals';
import { sinkMachine } from '../../../machines/sink/sink-machine.js';
import { QUEUE_LIMIT } from '../../../machines/sink/sink-queue.js';
import { coverPaths } from '../harness/cover-paths.js';
import { noticeOf, published, settingsOf } from './samples.js';

const settings = settingsOf({ events: ['SwapFired', 'TaskCompleted'] });
const full = Array.from({ length: QUEUE_LIMIT }, () => ({
  notice: noticeOf('SwapFired'),
  expendable: false,
}));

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
        { outcome: 'refused', problem: '401', fix: 'Mend it.' },
      ],
    },
    // Long queues differ only in length: a full one must be followed down to half.
    project: ({ queue, failures }) => [
      queue.length > QUEUE_LIMIT / 2 ? queue.length : Math.min(queue.length, 2),
      queue.length <= 2 && queue[0]?.expendable,
      queue.length <= 2 && Math.min(failures, 2),
    ],
    invariant: ({ context, status, children }, _, { event, previous }) => {
      expect(context.queue.length).toBeLessThanOrEqual(status === 'done' ? 0 : QUEUE_LIMIT);
      expect(Object.keys(children).length).toBeLessThanOrEqual(1);
      if (!previous) return;
      const taken = Number(settings.events.includes(event.notice?.type));
      const delivered = Number(event.output?.outcome === 'delivered');
      expect(context.queue.length + context.dropped + delivered).toBe(
        previous.context.queue.length + previous.context.dropped + taken,
      );
    },
  });
});
