import { test } from '@jest/globals';
import { checkpointMachine } from '../../../machines/checkpoint/checkpoint-machine.js';
import { MINUTE } from '../../../machines/time.js';
import { coverPaths } from '../paths/cover-paths.js';
import { on, starts } from '../paths/steps.js';
import { desiredChanged } from '../samples.js';

const desired = { intervalMs: MINUTE, sessions: ['one'] };

test('every transition of the checkpoint machine is taken, and it ends with a last one', () => {
  coverPaths(checkpointMachine, {
    inputs: (now) => [{ desired, now }],
    events: [
      desiredChanged({ ...desired, sessions: ['one', 'two'] }),
      desiredChanged({ ...desired, intervalMs: 2 * MINUTE }),
      'drain',
    ],
    rules: {
      'a checkpoint is of the sessions of the latest desired state': {
        when: starts('checkpoint'),
        holds: ({ started, snapshot }) =>
          started[0]!.input.sessions === snapshot.context.desired.sessions,
      },
      'a drain takes a last checkpoint': {
        when: on('drain'),
        holds: ({ started }) => started[0]?.input.reason === 'shutdown',
      },
      'it stops only when the last checkpoint is over': {
        when: ({ snapshot }) => snapshot.status === 'done',
        holds: ({ event }) => event.actorId === 'lastCheckpoint',
      },
    },
  });
});
