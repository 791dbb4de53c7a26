import { test } from '@jest/globals';
import { promptMachine } from '../../../machines/prompt/prompt-machine.js';
import { placeOf } from '../../../machines/session/session-effects.js';
import { coverPaths } from '../paths/cover-paths.js';
import { starts } from '../paths/steps.js';
import { panes, turnFrom } from '../session/samples.js';

const PLACE = placeOf(turnFrom(() => 0));
const PANES = panes('input', 'theirDraft', 'typing', 'copyMode', 'busy', 'dialog', 'gone');

test('every transition of a prompt is taken, and Enter is pressed only on our own words', () => {
  coverPaths(promptMachine, {
    inputs: () => [false, true].map((isTyped) => ({ ...PLACE, kind: 'retry', job: null, isTyped })),
    outputs: {
      capture: (_, now) => PANES(_, now).flatMap((pane) => [pane, { ...pane, draft: 'ours' }]),
    },
    rules: {
      'it is typed at once, and only into an empty box': {
        when: starts('type'),
        holds: ({ previous, snapshot }) => !previous && !snapshot.context.isTyped,
      },
      'Enter follows a snapshot of our own words in an unused input box': {
        when: starts('pressEnter'),
        holds: ({ event: { output: pane } }) =>
          pane.draft === 'ours' &&
          pane.screen === 'input' &&
          !(pane.busy || pane.operatorTyping || pane.inCopyMode),
      },
      'it counts as sent only after Enter': {
        when: ({ snapshot }) => snapshot.status === 'done',
        holds: ({ snapshot, succeeded }) =>
          snapshot.output!.sent === (succeeded?.src === 'pressEnter'),
      },
    },
  });
});
