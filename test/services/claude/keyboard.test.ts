import { expect, it } from '@jest/globals';
import { isMangledPrompt, typePrompt } from '../../../services/claude/keyboard.js';
import { promptText } from '../../../services/claude/prompts.js';
import { inputBox, MENUS } from '../../simulation/model-wording.js';
import { smallRig } from './small-rig.js';

const job = { taskId: 't1', queueDirectory: '/src/api' };
const CONTINUE = promptText({ kind: 'continue', job: null });

it.each([
  [CONTINUE.slice(1), null, true],
  [CONTINUE.slice(1), job, true],
  [promptText({ kind: 'task', job }).slice(2).replace('/src', '\n'), job, true],
  [CONTINUE, null, false],
  ['Continue where you left off.', null, false],
  [`${CONTINUE.slice(1)} And push.`, null, false],
  ['', null, false],
])('takes %j for a mangled prompt, or not', (draft, ofJob, expected) => {
  expect(isMangledPrompt(draft, ofJob)).toBe(expected);
});

async function keysSentTo(rows: string[]) {
  const adapters = smallRig();
  await adapters.tmux.run('s', '/launch.sh', '');
  adapters.tmux.terminal('s').screen = rows.join('\n');
  await typePrompt(adapters, 's', { kind: 'continue', job: null });
  return adapters.tmux.terminal('s').input;
}

it.each([
  ['an empty box', inputBox('', false)],
  ["Vim's normal mode, where it is shown", [...inputBox('', false), '  -- NORMAL --']],
])('types into %s', async (_, rows) => {
  expect(await keysSentTo(rows)).toBe(`A\x7fA\x7f${CONTINUE}`);
});

it.each([
  ['a dialog', MENUS.permission],
  ['the limit menu', MENUS.limit],
  ["the operator's draft", inputBox('tidy up', false)],
  ['a prompt that has arrived meanwhile', inputBox(CONTINUE, false)],
  ["Vim's visual mode", [...inputBox('', false), '  -- VISUAL --']],
])('sends no key to %s', async (_, rows) => {
  expect(await keysSentTo(rows)).toBe('');
});
