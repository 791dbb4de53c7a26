import { expect, test } from '@jest/globals';
import { scribeMachine } from '../../../machines/scribe/scribe-machine.js';
import { SECOND } from '../../../machines/time.js';
import { coverPaths } from '../harness/cover-paths.js';
import { isIn, remarksOf, starts } from '../harness/steps.js';
import { briefed } from '../samples.js';

test('every transition of the scribe is taken, and no change goes unwritten', () => {
  const coverage = coverPaths(scribeMachine, {
    inputs: (now) => [{ briefing: { debounceMs: SECOND }, now }],
    events: [briefed({ debounceMs: 2 * SECOND }), 'facts.changed'],
    remember: (step) => {
      const { memory = { unwritten: true, failed: [false, false] }, event } = step;
      const isLost = event.type === 'facts.changed' || 'error' in event;
      return {
        unwritten: !starts('persist')(step) && (memory.unwritten || isLost),
        failed: event.actorId ? [memory.failed[1], 'error' in event] : memory.failed,
      };
    },
    rules: {
      'it rests only when a write that began after the last change has succeeded': {
        when: isIn('clean'),
        holds: ({ memory }) => !memory.unwritten,
      },
      'no write is cut short': { holds: ({ cancelled }) => cancelled.length === 0 },
      'an outage is logged when it begins and when it ends': {
        when: ({ event }) => event.actorId,
        holds: (step) =>
          remarksOf(step).length === Number(step.memory.failed[0] !== step.memory.failed[1]),
      },
    },
  });

  expect(coverage.complete).toBe(true);
});
