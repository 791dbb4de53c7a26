import { expect, test } from '@jest/globals';
import { switcherMachine } from '../../../machines/switcher/switcher-machine.js';
import { switcherStatus } from '../../../machines/switcher/switcher-status.js';
import type {
  Swap,
  DesiredSwitcher,
  PersistedSwitcher,
} from '../../../machines/switcher/switcher-types.js';
import { coverPaths, START } from '../harness/cover-paths.js';
import type { Rule } from '../harness/plan.js';
import { accountsForRequests, isIn, noticesOf, on, starts } from '../harness/steps.js';
import { sessionStatusOf } from '../samples.js';
import { desiredOf, factsOf } from './samples.js';
import {
  becomes,
  cancels,
  cooldownEnds,
  enables,
  followsLater,
  requests,
  sessionsFollow,
  type Snapshot,
} from './surroundings.js';

const TWO = { a: 'available', b: 'available' } as const;
const session = (name: string) => sessionStatusOf({}, { name });
const SWAP: Swap = {
  from: 'a',
  to: 'b',
  reason: 'limit',
  force: false,
  pinned: false,
  startedAt: START,
};

function startingFrom(desired: DesiredSwitcher, ...stored: Partial<PersistedSwitcher>[]) {
  return (now: () => number) =>
    [{}, ...stored].map((persisted) => ({ desired, persisted: factsOf(persisted), now }));
}

const isSanctioned = ({ context }: Snapshot) =>
  context.desired.accounts.some(({ state }) => state === 'restricted');
const beginsSwap = ({ previous, snapshot }) =>
  previous && !previous.context.swap && snapshot.context.swap;

const rules: Record<string, Rule<Snapshot>> = {
  'while an account is restricted, the route neither moves nor opens, and no task starts': {
    when: ({ snapshot }) => isSanctioned(snapshot),
    holds: ({ snapshot }) => {
      const { assignment, released, closedBecause } = switcherStatus(snapshot);
      const permits =
        assignment.open || assignment.mayMove || assignment.mayLaunch || released.length > 0;
      return !permits && closedBecause !== null;
    },
  },
  'while an account is restricted, the active account stays, and no swap fires': {
    when: ({ previous, snapshot }) => previous && isSanctioned(snapshot),
    holds: (step) =>
      step.snapshot.context.active === step.previous!.context.active &&
      noticesOf(step, 'SwapFired').length === 0,
  },
  'in ask and wait mode, only a request begins a swap': {
    when: (step) => beginsSwap(step) && step.snapshot.context.desired.settings.mode !== 'auto',
    holds: on('swap.requested'),
  },
  'in the cooldown, neither a threshold nor a fail-back begins a swap': {
    when: (step) =>
      beginsSwap(step) && ['threshold', 'fail_back'].includes(step.snapshot.context.swap!.reason),
    holds: ({ snapshot: { context } }) =>
      context.desired.accounts.every(({ cooledAfter }) => cooledAfter === context.lastSwapAt),
  },
  'no swap begins while the daemon starts or drains': {
    when: beginsSwap,
    holds: ({ snapshot }) => snapshot.context.desired.enabled,
  },
  'a swap ends before another begins': {
    when: (step) => step.previous?.context.swap && noticesOf(step, 'SwapRequested')[0],
    holds: (step) => noticesOf(step, 'SwapFired', 'SwapFailed').length === 1,
  },
  'work is paid for only where that is allowed, and no account has included quota': {
    when: ({ snapshot }) => {
      const { open, account } = switcherStatus(snapshot).assignment;
      const limit = snapshot.context.desired.accounts.find(({ name }) => name === account)
        ?.persisted.rateLimits[0];
      return open && limit && limit.cause !== 'refused';
    },
    holds: ({ snapshot }) =>
      switcherStatus(snapshot).assignment.account === 'a' &&
      snapshot.context.desired.accounts.every(({ state }) => state === 'exhausted'),
  },
  'dispatch is shut during a swap': {
    when: ({ snapshot }) => snapshot.context.swap,
    holds: ({ snapshot }) => switcherStatus(snapshot).closedBecause !== null,
  },
  'no session is sent to a target before it is checked and the swap is written down': {
    when: isIn({ swapping: { trying: 'switching' } }),
    holds: ({ snapshot, memory }) => memory.recorded === snapshot.context.swap!.to,
  },
  'until one session is up on the target, only one launches': {
    when: ({ snapshot }) => switcherStatus(snapshot).released.length > 1,
    holds: ({ snapshot: { context }, previous }) =>
      context.released.length === previous!.context.released.length ||
      context.desired.sessions.some((it) => it.name === context.released[0] && !it.transit) ||
      previous!.context.desired.sessions.some((it) => it.launchError),
  },
  'between swaps, the symlink was last pointed at the active account': {
    when: isIn('settled'),
    holds: ({ snapshot, memory }) => memory.pointedAt === snapshot.context.active,
  },
  'each request is answered once': {
    holds: (step) => accountsForRequests(step, ({ requestIds }) => requestIds),
  },
};

test('every transition of the switcher is taken, and it never moves unbidden or in a halt', () => {
  const coverage = coverPaths(switcherMachine, {
    project: ({ desired, active, swap, lastSwapAt, ranOut, declined, announced, ...rest }) => [
      desired.enabled,
      desired.accounts.map((it) => [it.state, it.overThreshold, it.cooledAfter === lastSwapAt]),
      desired.sessions.map((it) => [
        it.persisted.launch?.account,
        it.headedFor,
        it.transit,
        it.watched,
      ]),
      [active, swap?.to, swap?.reason, swap?.pinned, ranOut, declined, announced],
      [
        rest.rejected.map(({ account }) => account),
        swap && rest.released,
        rest.requestIds.length,
        rest.unproven,
      ],
    ],
    remember: (step) => {
      const { memory = {}, succeeded, snapshot } = step;
      const checked = succeeded?.src === 'checkTarget' ? succeeded.input.account : memory.checked;
      const recorded = succeeded?.src === 'persist' ? checked : memory.recorded;
      return {
        ...(snapshot.context.swap && { checked, recorded }),
        pointedAt: starts('pointSymlink')(step)?.input.account ?? memory.pointedAt,
      };
    },
    rules,
    scenes: {
      'two sessions move, or fail to': {
        inputs: startingFrom(
          desiredOf({ a: 'exhausted', b: 'available' }, {}, ['one', 'two'].map(session)),
        ),
        events: [sessionsFollow],
        // It ends with the first rollback.
        outputs: { pointAtActive: ({ context }) => (context.lastFailure ? [] : [undefined]) },
        errors: { pointSymlink: [], checkTarget: [], persist: [] },
      },
      'a session follows later, and comes up or fails to': {
        inputs: startingFrom(
          desiredOf({ a: 'overThreshold', b: 'available' }, {}, [
            { ...session('one'), headedFor: 'b' },
          ]),
        ),
        events: [followsLater],
        outputs: { checkTarget: ({ context }) => (context.count > 0 ? [] : [undefined]) },
        errors: { pointSymlink: [], checkTarget: [], persist: [] },
      },
      'targets that prove spent': {
        inputs: startingFrom(desiredOf({ a: 'exhausted', b: 'available', c: 'available' })),
        events: [becomes('b', 'exhausted'), becomes('c', 'exhausted'), becomes('a', 'available')],
      },
      'a sanction at any time': {
        inputs: startingFrom(desiredOf({ a: 'exhausted', b: 'available' }, {}, [session('one')])),
        events: [becomes('b', 'restricted', 'available'), sessionsFollow],
      },
      'a start, in a swap or not, and a drain': {
        inputs: startingFrom({ ...desiredOf(TWO), enabled: false }, { swap: SWAP }),
        events: [enables(true), enables(false), becomes('a', 'restricted'), requests('b')],
      },
      "the operator's requests": {
        inputs: startingFrom(desiredOf(TWO, { mode: 'wait' })),
        events: [requests(null), requests('a', true), becomes('a', 'exhausted'), cancels],
      },
      asking: {
        inputs: startingFrom(desiredOf(TWO, { mode: 'ask' })),
        events: [
          becomes('a', 'exhausted', 'available'),
          becomes('b', 'exhausted', 'available'),
          cancels,
        ],
      },
      'the fallback model': {
        inputs: startingFrom(desiredOf({ a: 'available' }, { fallbackModel: 'sonnet' })),
        events: [becomes('a', 'outOfOpus', 'exhausted', 'available')],
      },
      'extra usage, allowed or not': {
        inputs: startingFrom(desiredOf(TWO)),
        events: [becomes('a', 'mayPay'), becomes('b', 'billing', 'available')],
      },
      'thresholds and fail-back': {
        inputs: startingFrom(desiredOf(TWO)),
        events: [becomes('a', 'overThreshold', 'available'), cooldownEnds, cancels],
      },
    },
  });

  expect(coverage.complete).toBe(true);
});
