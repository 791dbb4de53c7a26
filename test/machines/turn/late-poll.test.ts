import { expect, test } from '@jest/globals';
import { SECOND } from '../../../machines/time.js';
import { turnMachine } from '../../../machines/turn/turn-machine.js';
import { startActor, withStubs } from '../paths/start-actor.js';
import { fails, hook, HOOKLESS, paneOf, turnFrom, WORKING } from '../session/samples.js';

test.each([
  ['a refusal', fails('limit'), 'limited'],
  ['the end of a turn', hook('turn.ended'), 'ending'],
] as const)('with hooks off, a pane that was still busy does not undo %s', (_, ending, state) => {
  const { actor, now, pass } = startActor(withStubs(turnMachine), (now) =>
    turnFrom(now, { kind: 'autonomous', assignment: 'halted', ...WORKING, ...HOOKLESS }),
  );
  const stateAfterBusyPoll = (at: number) => {
    actor.send({ type: 'pane.polled', snapshot: paneOf('busy', at) });
    return actor.getSnapshot().value;
  };

  pass(10 * SECOND);
  actor.send(ending(null, now()));
  expect(stateAfterBusyPoll(now() - SECOND)).toBe(state);
  expect(stateAfterBusyPoll(now() + SECOND)).toBe(state);
  expect(stateAfterBusyPoll(now() + 30 * SECOND)).toEqual({ working: 'active' });
});
