import { test } from '@jest/globals';
import { switcherMachine } from '../../../machines/switcher/switcher-machine.js';
import { switcherStatus } from '../../../machines/switcher/switcher-status.js';
import type { DesiredSwitcher, Swap } from '../../../machines/switcher/switcher-types.js';
import { coverPaths } from '../paths/cover-paths.js';
import { START } from '../paths/start-actor.js';
import type { Rule } from '../paths/plan.js';
import { accountsForRequests, isIn, noticesOf, on, starts } from '../paths/steps.js';
import { sessionStatusOf } from '../samples.js';
import { becomes, cancels, cooldownEnds, enables, requests } from './events.js';
import { followsLater, sessionsFollow, type Snapshot } from './events.js';
import { desiredOf, persistedOf } from './samples.js';

const TWO = { a: 'available', b: 'available' } as const;
const A_IS_OUT = { ...TWO, a: 'exhausted' } as const;
const NO_ERRORS = { pointSymlink: [], checkTarget: [], checkpoint: [], persist: [] };
const session = (name: string) => sessionStatusOf({}, { name });
const SWAP = {
  from: 'a',
  to: 'b',
  reason: 'limit',
  force: false,
  pinned: false,
  startedAt: START,
} satisfies Swap;
/** It has stopped and never launches, so a swap stays in `resuming` until its timeout. */
const STUCK = [sessionStatusOf({}, { headedFor: 'b', transit: 'ready' })];

/** One input for each desired state, on account a. */
const from =
  (...all: DesiredSwitcher[]) =>
  (now: () => number) =>
    all.map((desired) => ({ desired, persisted: persistedOf(), now }));

const isRestricted = ({ context }: Snapshot) =>
  context.desired.accounts.some(({ state }) => state === 'restricted');
const beginsSwap = ({ previous, snapshot }) =>
  previous && !previous.context.swap && snapshot.context.swap;

const rules: Record<string, Rule<Snapshot>> = {
  'while an account is restricted, no session moves or launches, and no task starts': {
    when: ({ snapshot }) => isRestricted(snapshot),
    holds: ({ snapshot }) => {
      const { assignment, released, closedBecause } = switcherStatus(snapshot);
      const permits =
        assignment.open || assignment.mayMove || assignment.mayLaunch || released.length > 0;
      return !permits && closedBecause !== null;
    },
  },
  'while an account is restricted, the active account stays, and no swap fires': {
    when: ({ previous, snapshot }) => previous && isRestricted(snapshot),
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
  'dispatch is closed during a swap': {
    when: ({ snapshot }) => snapshot.context.swap,
    holds: ({ snapshot }) => switcherStatus(snapshot).closedBecause !== null,
  },
  'no session is sent to a target before it is checked and the swap is written down': {
    when: isIn('switching'),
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
    when: (step) => ['normal', 'asking', 'waiting'].some((state) => isIn(state)(step)),
    holds: ({ snapshot, memory }) => memory.pointedAt === snapshot.context.active,
  },
  'a stop waits for the symlink': {
    when: ({ snapshot }) => snapshot.matches('off') && !isRestricted(snapshot),
    holds: ({ cancelled }) => cancelled.length === 0,
  },
  'each request is answered once': {
    holds: (step) => accountsForRequests(step, ({ requestIds }) => requestIds),
  },
};

test('every transition of the switcher is taken, and it never moves unasked or in a halt', () => {
  coverPaths(switcherMachine, {
    stateKey: ({ desired, active, swap, lastSwapAt, ranOut, declined, announced, ...rest }) => [
      [desired.enabled, desired.settings.mode],
      desired.accounts.map((it) => [it.state, it.overThreshold, it.cooledAfter === lastSwapAt]),
      desired.accounts.map((it) => it.persisted.rateLimits[0]?.cause),
      desired.sessions.map((it) => [
        it.persisted.launch?.account,
        it.headedFor,
        it.transit,
        it.watched,
      ]),
      [active, swap?.to, swap?.reason, swap?.pinned, ranOut, declined, announced, rest.unproven],
      [rest.rejected.map(({ account }) => account), swap && rest.released, rest.requestIds.length],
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
    scenarios: {
      'sessions move, or fail to': {
        inputs: from(desiredOf(A_IS_OUT, {}, ['one', 'two'].map(session))),
        events: [sessionsFollow],
        // It ends with the first rollback.
        outputs: { restoreSymlink: ({ context }) => (context.lastFailure ? [] : [undefined]) },
        errors: NO_ERRORS,
      },
      'a session follows later, and comes up or fails to': {
        inputs: from(
          desiredOf({ ...TWO, a: 'overThreshold' }, {}, [{ ...session('one'), headedFor: 'b' }]),
        ),
        events: [followsLater],
        outputs: { checkTarget: ({ context }) => (context.count > 0 ? [] : [undefined]) },
        errors: NO_ERRORS,
      },
      'targets run out': {
        inputs: from(desiredOf({ ...A_IS_OUT, c: 'available' }, {}, STUCK)),
        events: [becomes('b', 'exhausted'), becomes('c', 'exhausted'), becomes('a', 'available')],
      },
      'the daemon starts and stops, and an account is restricted': {
        inputs: (now) =>
          [null, SWAP].map((swap) => ({
            desired: { ...desiredOf(A_IS_OUT), enabled: false },
            persisted: persistedOf({ swap }),
            now,
          })),
        events: [
          enables(true),
          enables(false),
          becomes('b', 'restricted', 'available'),
          requests('b'),
        ],
      },
      'an account is restricted while a session moves': {
        inputs: from(desiredOf(A_IS_OUT, {}, [session('one')])),
        events: [becomes('b', 'restricted', 'available'), sessionsFollow],
        errors: NO_ERRORS,
      },
      'a session is slow to stop': {
        inputs: from(desiredOf(A_IS_OUT, {}, [session('one')])),
        events: [requests(null, 'a'), cancels, becomes('b', 'exhausted')],
        errors: NO_ERRORS,
      },
      'the operator decides': {
        inputs: from(desiredOf(TWO, { mode: 'ask' }), desiredOf(TWO, { mode: 'wait' }, STUCK)),
        events: [
          requests(null, 'a', 'unknown'),
          cancels,
          becomes('a', 'exhausted', 'paused', 'overThreshold', 'available'),
        ],
        errors: NO_ERRORS,
      },
      'every kind of limit': {
        inputs: from(desiredOf(TWO, { fallbackModel: 'sonnet' })),
        events: [
          becomes('a', 'outOfOpus', 'mayPay', 'paused', 'overThreshold', 'available'),
          becomes('b', 'billing', 'available'),
          cooldownEnds,
          cancels,
        ],
        errors: NO_ERRORS,
      },
    },
  });
});
