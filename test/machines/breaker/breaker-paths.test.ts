import { test } from '@jest/globals';
import { breakerMachine, NEVER_TRIPPED } from '../../../machines/breaker/breaker-machine.js';
import type { Outage } from '../../../machines/breaker/breaker-types.js';
import { coverPaths } from '../paths/cover-paths.js';
import { isIn, noticesOf, starts } from '../paths/steps.js';
import { desiredChanged } from '../samples.js';
import { desiredOf, FAILED, faultOf, LIMITED, PASSED } from './samples.js';

const startingFrom =
  (...stored) =>
  (now) =>
    stored.map((persisted) => ({ desired: desiredOf(), persisted, now, newId: () => 'new' }));
const changes =
  (...list) =>
  ({ context }) =>
    list.map((change) => desiredChanged({ ...context.desired, ...change }));
const reported = (...faults) => changes({ faults: [] }, ...faults.map((it) => ({ faults: [it] })));

const newRulings = ({ snapshot, previous }) =>
  snapshot.context.rulings.filter((it) => !previous?.context.rulings.includes(it));
const OUTAGE: Outage = {
  scope: 'account',
  account: 'a',
  directory: '/api',
  model: null,
  reason: 'It exited.',
  isGeneral: false,
  sessions: [],
};
const streaks = { '*': { signature: 'Error #', count: 2, keptSince: null } };

test('every transition of the breaker is taken, and no fault is held against a task unchecked', () => {
  coverPaths(breakerMachine, {
    inputs: startingFrom(undefined),
    outputs: { probe: [PASSED, FAILED, LIMITED] },
    stateKey: ({ desired, outages, rulings, toProbe, probed, streaks, trips, announced }) => [
      [desired, rulings, announced, trips > 0, Math.min(streaks['*']?.count ?? 0, 2)],
      outages.map(({ scope, account }) => [scope, account]),
      toProbe.length > 0 && [toProbe, probed.map(({ result }) => result.status)],
    ],
    scenarios: {
      'a fault is diagnosed': {
        events: [reported(faultOf('1', { model: 'opus' }), faultOf('2', { looksOwn: true }))],
        outputs: { diagnose: [PASSED, FAILED, LIMITED], retry: [] },
      },
      'quota or the daemon goes meanwhile': {
        events: [reported(faultOf('1')), changes({ accounts: [] }, { mayProbe: false })],
        outputs: { diagnose: [FAILED, LIMITED], retry: [] },
      },
      'tasks keep failing alike, until one is done': {
        inputs: startingFrom({ ...NEVER_TRIPPED, streaks }),
        events: [
          reported(faultOf('1'), faultOf('2', { mayHavePassed: true })),
          changes({ succeededIn: ['/api'] }),
        ],
        outputs: { probe: [PASSED] },
      },
      'an outage was stored': { inputs: startingFrom({ ...NEVER_TRIPPED, outages: [OUTAGE] }) },
      'an outage ends': {
        events: [reported(faultOf('1')), { type: 'account.clear', account: 'a' }],
        outputs: { diagnose: [FAILED], retry: [PASSED, FAILED] },
      },
    },
    rules: {
      'a fault is its own only after a probe has worked, or if its kind says so': {
        when: (step) => newRulings(step).some(({ blame }) => blame === 'own'),
        holds: ({ event, snapshot }) => event.output === PASSED || snapshot.context.fault!.looksOwn,
      },
      'a probe runs only on an account with quota, while launches are allowed': {
        when: starts('probe'),
        holds: (step) =>
          step.snapshot.context.desired.mayProbe &&
          step.snapshot.context.desired.accounts.includes(
            starts('probe')(step)!.input.target.account,
          ),
      },
      'an outage is announced once': {
        when: (step) => noticesOf(step, 'SessionStalled', 'AccountNeedsAttention')[0],
        holds: ({ snapshot, previous }) =>
          snapshot.context.announced.length > previous!.context.announced.length,
      },
      'it is closed only with no outage': {
        when: isIn('closed'),
        holds: ({ snapshot }) => snapshot.context.outages.length === 0,
      },
    },
  });
});
