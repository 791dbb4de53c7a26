import { test } from '@jest/globals';
import { probeMachine } from '../../../machines/probe/probe-machine.js';
import type { PaneSnapshot } from '../../../machines/session/session-types.js';
import { coverPaths } from '../paths/cover-paths.js';
import { START } from '../paths/start-actor.js';
import { isIn, wasIn } from '../paths/steps.js';
import { evidenceOf, PROCESS } from '../samples.js';

const target = { account: 'a', directory: '/api', model: null };
const refusals = (['none', 'limit', 'transient'] as const).map((kind) => ({
  type: 'turn.failed',
  evidence: evidenceOf(kind, 'hook', START),
}));
const POLICY_REFUSAL = {
  type: 'turn.failed',
  evidence: evidenceOf('none', 'hook', START, { pattern: 'policy-refusal' }),
};
// Only the fields that a probe reads.
const PANES: Partial<PaneSnapshot>[] = [
  { screen: 'input' },
  { screen: 'dialog', question: 'Trust this folder?' },
  { gone: true, detail: 'It exited.' },
];
const ends = (step) => wasIn('running')(step) && isIn('closing')(step);

test('every transition of a probe is taken, and only a reply passes it', () => {
  coverPaths(probeMachine, {
    inputs: (now) => [{ target, newId: () => 'new', now }],
    events: ['turn.started', 'tool.used', 'turn.ended', ...refusals, POLICY_REFUSAL],
    outputs: { spawn: [PROCESS], capture: PANES },
    stateKey: ({ result }) => result.status,
    rules: {
      'it passes on a reply or a policy refusal, and on nothing else': {
        when: ends,
        holds: ({ snapshot, event }) =>
          (snapshot.context.result.status === 'passed') ===
          (['tool.used', 'turn.ended'].includes(event.type) || event === POLICY_REFUSAL),
      },
      'a limit or a server error does not fail it': {
        when: ({ event }) => ['limit', 'transient'].includes(event.evidence?.kind),
        holds: ({ snapshot }) => snapshot.context.result.status === 'unclear',
      },
      'its session is closed before it ends': { when: isIn('done'), holds: wasIn('closing') },
    },
  });
});
