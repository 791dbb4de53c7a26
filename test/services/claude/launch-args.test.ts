import { expect, test } from '@jest/globals';
import { withNarrowestMode } from '../../../services/claude/launch-args.js';

const after = (...modes) =>
  modes.map((permissionMode) => JSON.stringify({ permissionMode })).join('\n');

test.each([
  [
    ['--permission-mode', 'acceptEdits', '-x'],
    after('acceptEdits', 'plan'),
    ['-x', '--permission-mode', 'plan'],
  ],
  [['--permission-mode=auto'], after('default'), ['--permission-mode', 'default']],
  [['--dangerously-skip-permissions'], after('plan'), ['--permission-mode', 'plan']],
])('%j is narrowed to the mode that the conversation was left in', (args, tail, expected) => {
  expect(withNarrowestMode(args, tail)).toEqual(expected);
});

test.each([
  [['--permission-mode', 'plan'], after('bypassPermissions')],
  [['--permission-mode', 'acceptEdits'], after('plan', 'acceptEdits')],
  [['--permission-mode', 'acceptEdits'], JSON.stringify({ text: after('plan') })],
  [['--permission-mode', 'acceptEdits'], after('unheardOf')],
  [[], after('plan')],
])('%j is never widened, and otherwise left alone', (args, tail) => {
  expect(withNarrowestMode(args, tail)).toEqual(args);
});
