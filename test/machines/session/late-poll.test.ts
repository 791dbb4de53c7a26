import { expect, test } from '@jest/globals';
import { sessionMachine } from '../../../machines/session/session-machine.js';
import { sessionStatus } from '../../../machines/session/session-status.js';
import { SECOND } from '../../../machines/time.js';
import { withPuppets } from '../harness/puppet.js';
import { startActor } from '../harness/rig.js';
import { launchOf, persistedSessionOf, workOf } from '../samples.js';
import { JOB, pollFinds, startingAs, turnEnds, turnFails } from './surroundings.js';

test.each([
  ['a refusal', turnFails('limit'), 'limited'],
  ['the end of a turn', turnEnds, 'idle'],
])('with hooks off, a pane that was still busy does not undo %s', (_, ending, state) => {
  const launch = launchOf('a', { hooksWork: false });
  const persisted = persistedSessionOf({ state: 'working', inTurn: true, launch, work: workOf() });
  const inputOf = (now) =>
    startingAs({ kind: 'pooled', assignment: 'waiting', job: JOB, persisted })(now)[0];
  const { actor, now, pass } = startActor(withPuppets(sessionMachine), inputOf);
  const stateAfterBusyPoll = (at: number) => {
    actor.send(pollFinds('busy')(actor.getSnapshot(), at)[0]);
    return sessionStatus(actor.getSnapshot()).persisted.state;
  };

  pass(10 * SECOND);
  actor.send(ending(actor.getSnapshot(), now()));
  expect(stateAfterBusyPoll(now() - SECOND)).toBe(state);
  expect(stateAfterBusyPoll(now() + SECOND)).toBe(state);
  expect(stateAfterBusyPoll(now() + 30 * SECOND)).toBe('working');
});
