import { expect, test } from '@jest/globals';
import { findingsOf, type Traces } from '../../../scripts/demo/findings.js';
import { TASKS } from '../../../scripts/demo/story.js';

function goodRun(): Traces {
  const turns = [
    { role: 'user', text: 'Do it.' },
    { role: 'toolCall', text: 'Read {}' },
    { role: 'toolResult', text: 'The task.' },
  ] as const;
  return {
    events: [{ type: 'SwapFired', from: 'main', to: 'spare', reason: 'limit' }],
    result: { status: 'done', conversationId: 'c1', accounts: ['main', 'spare'] },
    requests: [
      { account: 'main', conversationId: 'c1', turns: [...turns], answer: { kind: 'limit' } },
      {
        account: 'spare',
        conversationId: 'c1',
        turns: [...turns, { role: 'user', text: 'Continue.' }],
        answer: null,
      },
    ],
    queueFiles: TASKS.flatMap(({ project, id }) =>
      ['md', 'result.json'].map((ending) => `${project}/done/${id}.${ending}`),
    ),
  };
}

test.each<[string, (traces: Traces) => unknown, number[]]>([
  ['a good run', () => undefined, []],
  ['no swap', ({ events }) => events.pop(), [0]],
  ['a second swap', ({ events }) => events.push(...events), [0]],
  ['a new conversation id', ({ requests }) => (requests[1]!.conversationId = 'c2'), [1]],
  ['a lost turn', ({ requests }) => requests[1]!.turns.splice(1, 1), [1]],
  ['no refusal', ({ requests }) => requests.shift(), [1]],
  ['a failed task', ({ result }) => (result!.status = 'failed'), [2]],
  ['an unfinished task', (traces) => (traces.result = null), [1, 2]],
  ['a missing task', ({ queueFiles }) => queueFiles.shift(), [3]],
  ['a task filed twice', ({ queueFiles }) => queueFiles.push('site/done/typo.1.md'), [3]],
  ['a task left behind', ({ queueFiles }) => queueFiles.push('site/inbox/typo.md.dispatched'), [3]],
])('%s breaks exactly the findings that it should', (_, spoil, broken) => {
  const traces = goodRun();
  spoil(traces);

  expect(findingsOf(traces).flatMap(({ holds }, index) => (holds ? [] : index))).toEqual(broken);
});
