import { test } from '@jest/globals';
import { janitorMachine } from '../../../machines/janitor/janitor-machine.js';
import { MINUTE } from '../../../machines/time.js';
import { coverPaths } from '../paths/cover-paths.js';
import { on, logLinesOf } from '../paths/steps.js';
import { desiredChanged } from '../samples.js';

const CONCERN = 'A dispatched task has no owner.';

test('every transition of the janitor is taken, and it raises a concern once', () => {
  coverPaths(janitorMachine, {
    inputs: (now) => [{ desired: { intervalMs: MINUTE }, now }],
    events: [desiredChanged({ intervalMs: 2 * MINUTE }), 'drain'],
    outputs: {
      sweep: [
        { done: ['Archived a task.'], concerns: [] },
        { done: [], concerns: [CONCERN] },
      ],
    },
    remember: ({ memory = 0, event }) =>
      event.output ? Math.min(2, (memory + 1) * event.output.concerns.length) : memory,
    rules: {
      'a concern is logged by the first sweep in a row that has it': {
        when: ({ succeeded }) => succeeded,
        holds: (step) => logLinesOf(step).includes(CONCERN) === (step.memory === 1),
      },
      'only a drain cuts a sweep short': {
        when: ({ cancelled }) => cancelled[0],
        holds: on('drain'),
      },
      'a drain stops it at once': {
        when: on('drain'),
        holds: ({ snapshot }) => snapshot.status === 'done',
      },
    },
  });
});
