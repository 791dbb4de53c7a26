import { test } from '@jest/globals';
import { paneMachine } from '../../../machines/pane/pane-machine.js';
import { placeOf } from '../../../machines/session/session-effects.js';
import { coverPaths } from '../paths/cover-paths.js';
import { logLinesOf, on } from '../paths/steps.js';
import { panes, turnFrom } from '../session/samples.js';

test('every transition of a pane is taken', () => {
  coverPaths(paneMachine, {
    inputs: (now) => [{ ...placeOf(turnFrom(now)), backOffMs: [100, 400] }],
    events: ['capture.requested'],
    outputs: { capture: panes('input') },
    stateKey: ({ failures }) => failures > 0,
    rules: {
      'every failure is reported, and only the first in a row is logged': {
        when: on('xstate.error.actor.capture'),
        holds: (step) =>
          step.sentToParent.at(-1)?.type === 'capture.failed' &&
          logLinesOf(step).length === Number(step.previous!.context.failures === 0),
      },
    },
  });
});
