import { test } from '@jest/globals';
import { persisterMachine } from '../../../machines/persister/persister-machine.js';
import { SECOND } from '../../../machines/time.js';
import { coverPaths } from '../paths/cover-paths.js';
import { isIn, logLinesOf, starts } from '../paths/steps.js';
import { desiredChanged } from '../samples.js';

test('every transition of the persister is taken, and no change goes unwritten', () => {
  coverPaths(persisterMachine, {
    inputs: (now) => [{ desired: { debounceMs: SECOND }, now }],
    events: [desiredChanged({ debounceMs: 2 * SECOND }), 'persisted.changed'],
    remember: (step) => {
      const { memory = { unwritten: true, failed: [false, false] }, event } = step;
      const isLost = event.type === 'persisted.changed' || 'error' in event;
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
          logLinesOf(step).length === Number(step.memory.failed[0] !== step.memory.failed[1]),
      },
    },
  });
});
