import { afterEach, expect, jest, test } from '@jest/globals';
import fc from 'fast-check';
import { wantsToStop } from '../../machines/session/intent.js';
import { sessionMachine } from '../../machines/session/session-machine.js';
import { switcherMachine } from '../../machines/switcher/switcher-machine.js';
import { schedules } from './schedule.js';
import { simulate } from './simulation.js';

const promisesHold = fc.asyncProperty(
  schedules,
  async (schedule) => void (await simulate(schedule)),
);

afterEach(() => void jest.restoreAllMocks());

test.each([1, 2, 3])('every promise holds in 100 schedules from seed %i', (seed) =>
  fc.assert(promisesHold, { seed, numRuns: 100 }),
);

test.each([
  {
    guard: 'isSafeToStop',
    machine: sessionMachine,
    without: ({ context }) => wantsToStop(context, context.sight),
    breach: /draft was lost|background work was killed/,
  },
  { guard: 'hasHeartbeat', machine: sessionMachine, without: () => false, breach: /stopped while/ },
  {
    guard: 'isSanctioned',
    machine: switcherMachine,
    without: () => false,
    breach: /during a halt/,
  },
])('the simulation catches the loss of $guard', async ({ guard, machine, without, breach }) => {
  jest.replaceProperty(machine.implementations, 'guards', {
    ...machine.implementations.guards,
    [guard]: without,
  });
  const { errorInstance } = await fc.check(promisesHold, {
    seed: 1,
    numRuns: 300,
    endOnFailure: true,
  });
  expect(String(errorInstance).split('\n')[0]).toMatch(breach);
});
