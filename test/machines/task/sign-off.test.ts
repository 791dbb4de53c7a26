import { expect, test } from '@jest/globals';
import { signOffOf } from '../../../machines/task/sign-off.js';

test.each([
  'TASK-DONE',
  'All tests pass.\n\nTASK-DONE\n\n',
  'All tests pass.\r\nTASK-DONE\r\n',
  '**TASK-DONE**',
  '`TASK-DONE`.',
  '> TASK-DONE',
  '## TASK-DONE!',
  '```\nTASK-DONE\n```',
  'TASK-FAILED: not yet\nThen I fixed it.\nTASK-DONE',
])('%j is done', (message) => {
  expect(signOffOf(message)).toEqual({ status: 'done' });
});

test.each([
  ['TASK-FAILED: the tests time out', 'the tests time out'],
  ['**TASK-FAILED:** no network', 'no network'],
  ['**TASK-FAILED**: no network.', 'no network'],
  ['TASK-FAILED — no network', 'no network'],
  ['TASK-FAILED: I could not reach TASK-DONE', 'I could not reach TASK-DONE'],
  ['TASK-FAILED: cannot find `libfoo`', 'cannot find `libfoo`'],
  ['`TASK-FAILED`: it says "no".', 'it says "no"'],
  ['**TASK-FAILED: cannot find `libfoo`.**', 'cannot find `libfoo`'],
  ['> `TASK-FAILED: no network`\r\n', 'no network'],
  ['* **TASK-FAILED**: red', 'red'],
  ['**TASK-FAILED.**', 'no reason was given'],
  ['**TASK-FAILED**', 'no reason was given'],
  ['TASK-FAILED', 'no reason was given'],
  ['TASK-FAILED:', 'no reason was given'],
])('%j has failed', (message, reason) => {
  expect(signOffOf(message)).toEqual({ status: 'failed', reason });
});

test.each([
  '',
  'Done.',
  'task-done',
  'TASK-DONE?',
  'TASK-DONE\nShall I also update the docs?',
  'I will print TASK-DONE when the build ends.',
  'This is not TASK-DONE',
  'TASK-DONE is what I will say once it works',
  'TASK-FAILED is not what happened',
])('%j has no sign-off', (message) => {
  expect(signOffOf(message)).toBeNull();
});

test('a reason of any length is cut to fit a notice', () => {
  const signOff = signOffOf(`TASK-FAILED: ${'x'.repeat(100_000)}`);
  expect(signOff).toEqual({ status: 'failed', reason: expect.stringMatching(/^x{100,2000}$/) });
});
