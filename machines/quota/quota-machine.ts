import { or } from 'xstate';
import { quotaSetup } from './quota-setup.js';
import type { PersistedAccount } from './quota-types.js';

const UNUSED: PersistedAccount = {
  rateLimits: [],
  trouble: null,
  paused: false,
  evidence: null,
  usage: null,
  warnedUntil: { fiveHour: 0, week: 0 },
  strikes: 0,
  epoch: 0,
};

/** Decides from the evidence whether one account can be used. It never starts a swap itself. */
export const quotaMachine = quotaSetup.createMachine({
  id: 'quota',
  description: 'Whether one account can be used.',
  context: ({ input: { persisted, desired, now } }) => ({
    ...(persisted ?? UNUSED),
    desired,
    now,
    suspicion: null,
    cooledAfter: null,
  }),
  on: { 'desired.changed': { actions: 'setDesired' } },
  type: 'parallel',
  states: {
    standing: {
      description: 'What the evidence says.',
      initial: 'weighing',
      on: { 'account.clear': { target: '.weighing', actions: 'forgetEverything' } },
      states: {
        weighing: {
          id: 'weighing',
          description: 'Finds the state that the facts call for, the gravest first.',
          entry: 'dropLapsedLimits',
          always: [
            { guard: 'isRestricted', target: 'restricted' },
            { guard: 'needsLogin', target: 'unusable.loginRequired' },
            { guard: 'isLimited', target: 'unusable.exhausted' },
            { target: 'usable' },
          ],
        },

        usable: {
          description: 'Takes work. Evidence must pass four layers to change that.',
          initial: 'available',
          on: {
            'evidence.seen': [
              {
                guard: 'vetoedAsServerError',
                actions: { type: 'logIgnored', params: 'a server error or a throttle' },
              },
              { guard: 'showsExtraUsage', target: 'weighing', actions: 'acceptExtraUsage' },
              { guard: 'matchesNoStrictPattern' },
              {
                guard: 'isPaneTextInCooldown',
                actions: { type: 'logIgnored', params: 'cooldown' },
              },
              {
                guard: 'needsSecondPoll',
                target: '.suspected',
                actions: ['suspect', { type: 'logIgnored', params: 'awaiting a second poll' }],
              },
              { target: 'weighing', actions: ['countStrike', 'acceptEvidence'] },
            ],
            'usage.seen': { guard: 'fillsWindow', target: 'weighing', actions: 'limitFullWindow' },
            'request.served': { actions: 'forgetStrikes' },
            'login.checked': { guard: 'isSignedOut', target: 'weighing', actions: 'acceptSignOut' },
          },
          states: {
            available: { description: 'Nothing speaks against it.' },
            suspected: {
              description: 'A pane showed a refusal with no reset time. The next poll decides.',
              exit: 'dropSuspicion',
              on: {
                'evidence.seen': [
                  { guard: 'showsExtraUsage', target: '#weighing', actions: 'acceptExtraUsage' },
                  { guard: 'pollDisagrees', target: 'available' },
                  { guard: or(['isAnotherPaneHit', 'isPaneTextInCooldown']) },
                  {
                    guard: 'pollAgrees',
                    target: '#weighing',
                    actions: ['countStrike', 'acceptEvidence'],
                  },
                ],
              },
              after: { secondPollOverdue: 'available' },
            },
          },
        },

        unusable: {
          description: 'Out of use until it resets, is signed in, or serves a new request.',
          initial: 'exhausted',
          on: {
            'evidence.seen': {
              guard: 'isRestriction',
              target: 'weighing',
              actions: 'acceptEvidence',
            },
            'request.served': {
              guard: 'disprovesOutage',
              target: 'weighing',
              actions: 'endOutage',
            },
          },
          states: {
            exhausted: {
              description: 'Out of included quota, for every model or for some.',
              on: {
                'evidence.seen': [
                  { guard: 'showsExtraUsage', target: '#weighing', actions: 'acceptExtraUsage' },
                  { guard: 'addsToOutage', target: '#weighing', actions: 'acceptEvidence' },
                ],
                'usage.seen': [
                  { guard: 'emptiesWindow', target: '#weighing', actions: 'endAccountWideLimit' },
                  { target: '#weighing', actions: ['sharpenLimits', 'limitFullWindow'] },
                ],
                'clock.jumped': '#weighing',
              },
              after: { nextReset: { target: '#weighing', actions: 'endFirstLimit' } },
            },
            loginRequired: {
              description:
                'Signed out or refused. A revoked login looks fine, so a new one is due.',
              on: {
                'login.checked': {
                  guard: 'hasNewLogin',
                  target: '#weighing',
                  actions: 'endLoginTrouble',
                },
              },
            },
          },
        },

        restricted: { description: 'On hold or disabled. Only the operator clears it.' },
      },
    },

    operator: {
      description: "The operator's switch. Evidence is still weighed while it is off.",
      initial: 'enabled',
      states: {
        enabled: {
          description: 'May be used.',
          always: { guard: 'isPaused', target: 'paused' },
          on: { 'account.pause': { actions: { type: 'setPaused', params: true } } },
        },
        paused: {
          description: 'Set aside by the operator.',
          on: {
            'account.resume': { target: 'enabled', actions: { type: 'setPaused', params: false } },
          },
        },
      },
    },

    usage: {
      description: 'How full the 5-hour and weekly windows are.',
      initial: 'belowThreshold',
      always: { guard: 'hasWindowToWarnOf', actions: 'warnOfWindows' },
      on: {
        'usage.seen': { target: '.belowThreshold', actions: 'takeUsage' },
        'evidence.seen': { guard: 'isFirstWarning', actions: 'passOnWarning' },
      },
      states: {
        belowThreshold: {
          description: 'Below both thresholds, or unknown.',
          always: { guard: 'isOverThreshold', target: 'overThreshold' },
        },
        overThreshold: {
          description: 'Work should move before a request is refused.',
          always: { guard: 'isBelowThreshold', target: 'belowThreshold' },
          after: { windowEnd: { target: 'belowThreshold' } },
        },
      },
    },

    cooldown: {
      description: 'After a swap, pane text, thresholds and fail-back cannot start another.',
      initial: 'off',
      states: {
        off: { description: 'No recent swap.', always: { guard: 'isCoolingDown', target: 'on' } },
        on: {
          description: 'Only a hook or a transcript can bar the account.',
          on: { 'desired.changed': { target: 'on', reenter: true, actions: 'setDesired' } },
          after: { cooldown: { target: 'off', actions: 'endCooldown' } },
        },
      },
    },

    login: {
      description: 'Checks the login ahead of time, so that a swap need not wait for it.',
      initial: 'checking',
      states: {
        checking: {
          description: 'Asks the CLI, if the login changed since it last did.',
          invoke: {
            id: 'checkLogin',
            src: 'checkLogin',
            input: ({ context }) => ({ account: context.desired.account.name }),
            onDone: {
              target: 'checked',
              actions: { type: 'shareLoginCheck', params: ({ event }) => event.output },
            },
            onError: { target: 'checked', description: 'No answer is no evidence.' },
          },
        },
        checked: { description: 'Until the next poll.', after: { pollInterval: 'checking' } },
      },
    },
  },
});
