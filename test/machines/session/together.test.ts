import { expect, test } from '@jest/globals';
import { fromPromise, type AnyStateMachine } from 'xstate';
import { sessionMachine } from '../../../machines/session/session-machine.js';
import { sessionStatus } from '../../../machines/session/session-status.js';
import { START, startActor } from '../paths/start-actor.js';
import { ASSIGNMENTS, failedWith, hook, inputOf, paneOf } from './samples.js';

const OUTPUTS = {
  capture: paneOf('ourDraft', START),
  copyConversation: { account: 'b', transcriptPath: '/copy', bytes: 0 },
};

function withEffects(machine: AnyStateMachine): AnyStateMachine {
  const actors = Object.entries<AnyStateMachine>(machine.implementations.actors).map(
    ([name, it]) => [name, it.root ? withEffects(it) : fromPromise(async () => OUTPUTS[name])],
  );
  return machine.provide({ actors: Object.fromEntries(actors) });
}

test.each([
  ['reset', 'limited a, limited a leaving, limited a, working a'],
  // The turn names the new launch a step late, but before `persist` reads the state.
  [
    'swapped',
    'limited a, limited a leaving, moving a leaving, moving a ready, launching a spawning, ' +
      'launching b spawning continue, launching b starting continue, working b',
  ],
] as const)('a limited session shows no half of a change once %s', async (name, expected) => {
  const input = (now) => inputOf(now, failedWith('limit'));
  const { actor, now, pass } = startActor(withEffects(sessionMachine), input);
  const shown: string[] = [];
  actor.subscribe((snapshot) => {
    const { persisted: it, transit } = sessionStatus(snapshot);
    const line = [it.state, it.launch?.account, transit, it.pendingPrompt].join(' ').trim();
    if (line !== shown.at(-1)) shown.push(line);
  });

  const desired = { ...input(now).desired, assignment: ASSIGNMENTS[name] };
  actor.send({ type: 'desired.changed', desired });
  for (let step = 0; step < 3; step++) await new Promise(setImmediate).then(() => pass(200));
  actor.send(hook('turn.started')(null, now()));
  expect(shown.join(', ')).toBe(expected);
});
