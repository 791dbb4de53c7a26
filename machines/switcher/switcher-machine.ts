import { not, or } from 'xstate';
import { reasonOf } from '../announce.js';
import { swapping } from './swapping-state.js';
import { switcherSetup } from './switcher-setup.js';
import type { SwitcherContext, PersistedSwitcher, SwitcherInput } from './switcher-types.js';

export const NEVER_SWAPPED: Omit<PersistedSwitcher, 'active'> = {
  swap: null,
  count: 0,
  lastSwapAt: null,
  lastReason: null,
  ranOut: [],
  declined: null,
  announced: null,
};

function firstContext({ persisted, desired, now }: SwitcherInput): SwitcherContext {
  const names = desired.accounts.map(({ name }) => name);
  const isKnown = (name: string | undefined): name is string =>
    name !== undefined && names.includes(name);
  return {
    ...NEVER_SWAPPED,
    ...persisted,
    // The configuration may have changed since the facts were stored.
    active: isKnown(persisted?.active) ? persisted.active : (names[0] ?? ''),
    swap:
      persisted?.swap && isKnown(persisted.swap.from) && isKnown(persisted.swap.to)
        ? persisted.swap
        : null,
    desired,
    now,
    rejected: [],
    released: [],
    requestIds: [],
    lastFailure: null,
    unproven: false,
    shunned: [],
    waitEndedAt: -Infinity,
  };
}

const settled = switcherSetup.createStateConfig({
  id: 'settled',
  description: 'No swap is in flight.',
  initial: 'normal',
  always: [
    { guard: 'mayRest', target: 'dormant' },
    { guard: 'isSanctioned', target: 'halted' },
    { guard: 'declineIsMoot', actions: 'forgetDecline' },
    { guard: 'activeIsProven', actions: 'endTrial' },
    { guard: 'shouldSwap', target: 'swapping', actions: 'beginSwap' },
  ],
  after: { secondChance: { actions: 'forgiveTargets' } },
  on: {
    'swap.requested': [
      { guard: 'namesActiveAccount', actions: 'answerAlreadyThere' },
      { guard: 'hasTarget', target: 'swapping', actions: 'beginRequestedSwap' },
      { actions: 'refuseForWantOfTarget' },
    ],
  },
  states: {
    normal: {
      description: 'Work flows on the active account.',
      always: [
        { guard: 'shouldAsk', target: 'asking' },
        { guard: 'mustWait', target: 'waiting' },
        { guard: 'fallbackIsNews', actions: 'announceFallback' },
        { guard: 'hasStaleAnnouncement', actions: 'forgetAnnouncement' },
      ],
    },
    asking: {
      description: '`swap.mode: ask`. If the reset comes first, work resumes in place.',
      always: [
        { guard: not('shouldAsk'), target: 'normal' },
        { guard: 'questionIsNews', actions: 'askOperator' },
      ],
      on: { 'swap.cancelled': { actions: ['answerCancelled', 'decline'] } },
    },
    waiting: {
      description: 'No account to work on, until a reset.',
      always: [
        { guard: 'hasQuota', target: 'normal', actions: 'endWait' },
        { guard: or(['shouldAsk', not('mustWait')]), target: 'normal' },
        { guard: 'waitIsNews', actions: 'announceWait' },
      ],
    },
  },
});

/** The only writer of the active account. It stops no process itself: sessions follow its route. */
export const switcherMachine = switcherSetup.createMachine({
  id: 'switcher',
  description: 'Which account is active, and the swap from one to another.',
  context: ({ input }) => firstContext(input),
  initial: 'dormant',
  on: {
    'desired.changed': { actions: 'setDesired' },
    'swap.requested': {
      actions: {
        type: 'refuse',
        params: 'The daemon cannot swap just now. Try again in a moment.',
      },
    },
    'swap.cancelled': { actions: { type: 'refuse', params: 'No swap is under way or asked for.' } },
  },
  states: {
    dormant: {
      description: 'Nothing moves or launches while the daemon catches up, or drains.',
      always: { guard: 'isEnabled', target: 'waking' },
    },

    waking: {
      description: 'Takes up a swap that the daemon died in.',
      invoke: {
        id: 'pointAtActive',
        src: 'pointSymlink',
        input: ({ context }) => ({ account: context.active }),
        onDone: 'awake',
        onError: {
          target: 'awake',
          actions: {
            type: 'announceSymlinkFailure',
            params: reasonOf,
          },
        },
      },
    },

    awake: {
      description: 'In a swap, or not.',
      always: [{ guard: 'hasSwap', target: 'swapping' }, { target: 'settled' }],
    },

    settled,
    swapping,

    rollingBack: {
      id: 'rollingBack',
      description: 'The previous account is active again. Stopped sessions relaunch there.',
      always: [
        { guard: 'isSanctioned', target: 'halted' },
        { guard: 'isBackHome', target: 'waking' },
      ],
      after: { launchDeadline: 'waking' },
    },

    halted: {
      id: 'halted',
      description: 'An account is on hold or disabled. A sanction is not a quota: nothing moves.',
      always: [
        { guard: 'mayRest', target: 'dormant' },
        { guard: not('isSanctioned'), target: 'waking' },
      ],
      on: { 'swap.requested': { actions: 'refuseWhileHalted' } },
    },
  },
});
