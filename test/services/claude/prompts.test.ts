import { expect, test } from '@jest/globals';
import { isOwnDraft, promptText } from '../../../services/claude/prompts.js';

const job = { queueDirectory: '/api', taskId: 'fix' } as never;

test('a prompt that was typed before a job came or went is still ours', () => {
  expect(isOwnDraft(promptText({ kind: 'continue', job: null }), job)).toBe(true);
  expect(isOwnDraft(promptText({ kind: 'nudge', job }), null)).toBe(true);
});

test('a prompt that was typed twice is still ours', () => {
  expect(isOwnDraft(promptText({ kind: 'nudge', job }).repeat(2), job)).toBe(true);
});

test("a withdrawn task's prompt, and the operator's words, are never submitted for us", () => {
  expect(isOwnDraft(promptText({ kind: 'task', job }), job)).toBe(true);
  expect(isOwnDraft(promptText({ kind: 'task', job }), null)).toBe(false);
  expect(isOwnDraft(`${promptText({ kind: 'continue', job })} and push`, job)).toBe(false);
});
