import { reasonOf } from '../announce.js';
import { detailOf, dialogOf, lookOf, placeOf } from './effect-inputs.js';
import { NEVER_UP } from './session-notices.js';
import { sessionSetup } from './session-setup.js';

const TRY_AGAIN = [{ guard: 'hasNoLaunch', target: '#moving' }, { target: '#rechecking' }] as const;

export const launching = sessionSetup.createStateConfig({
  description: 'Starts Claude Code in the pane, with any prompt as an argument.',
  initial: 'recording',
  states: {
    recording: {
      description: 'Writes the launch down first, so that a crash cannot start it twice.',
      tags: 'spawning',
      entry: 'beginLaunch',
      invoke: {
        id: 'persist',
        src: 'persist',
        onDone: [{ guard: 'launchIsStillWanted', target: 'spawning' }, { target: '#parked' }],
        onError: {
          target: 'setBack',
          actions: { type: 'noteSetback', params: reasonOf },
        },
      },
    },

    spawning: {
      description: "Replaces the pane's process, so that an attached operator stays attached.",
      tags: 'spawning',
      invoke: {
        id: 'spawn',
        src: 'spawn',
        input: ({ context }) => ({
          ...placeOf({ context }),
          job: context.desired.job,
          prompt: context.launch?.promptPending ? context.pendingPrompt : null,
        }),
        onDone: {
          target: 'starting',
          actions: { type: 'noteProcess', params: ({ event }) => event.output },
        },
        onError: {
          target: 'unsure',
          actions: { type: 'noteSetback', params: reasonOf },
        },
      },
    },

    unsure: {
      description: 'tmux may have run the launch without saying so. That one must not be killed.',
      initial: 'waiting',
      states: {
        waiting: { description: 'Backs off.', after: { setbackBackOff: 'looking' } },
        looking: {
          description: 'Is the launch in its pane?',
          invoke: {
            id: 'lookForLaunch',
            src: 'capture',
            input: lookOf,
            onDone: [
              { guard: { type: 'isGone', params: ({ event }) => event.output }, target: '#moving' },
              {
                target: '#starting',
                actions: { type: 'noteSight', params: ({ event }) => event.output },
              },
            ],
            onError: { target: 'waiting', actions: { type: 'noteSetback', params: reasonOf } },
          },
        },
      },
    },

    starting: {
      id: 'starting',
      description: 'Waits for the first hook. With hooks off, or a dialog up, the pane tells.',
      tags: ['starting', 'watched'],
      initial: 'waiting',
      entry: 'resetLooks',
      always: [
        { guard: 'isAbandoned', target: '#moving' },
        { guard: 'hasComeUp', target: '#live' },
      ],
      on: {
        'route.changed': '.looking',
        'pane.seen': [
          { guard: 'processWasGoneAtStart', target: '#moving' },
          { guard: 'exitedOverAccount', target: '#turnedAway' },
          {
            guard: 'processIsGone',
            target: 'misfired',
            actions: { type: 'noteFailure', params: detailOf },
          },
        ],
      },
      after: {
        startUpDeadline: [
          { guard: 'hooksWork', actions: 'dropPendingPrompt' },
          { target: 'misfired', actions: { type: 'noteFailure', params: NEVER_UP } },
        ],
      },
      states: {
        waiting: {
          description: 'Between looks.',
          always: [
            {
              guard: 'asksToChangeAccount',
              target: '#blocked',
              actions: ['noteQuestion', 'stayOnOrigin'],
            },
            { guard: 'refusesToChangeAccount', target: '#turnedAway' },
            {
              guard: 'seesStartUpDialogOnTrial',
              target: '#misfired',
              actions: { type: 'noteFailure', params: dialogOf },
            },
            { guard: 'seesDialog', target: '#blocked', actions: 'noteQuestion' },
            { guard: 'seesInputBox', target: '#live' },
            {
              guard: 'seesPromptTaken',
              target: '#live',
              actions: { type: 'assumeTurnStarted', params: true },
            },
          ],
          after: { startUpLook: 'looking' },
        },
        looking: {
          description: 'Reads the pane.',
          invoke: {
            id: 'lookAtStart',
            src: 'capture',
            input: lookOf,
            onDone: [
              {
                guard: { type: 'hangsWhereItIsNotWanted', params: ({ event }) => event.output },
                target: '#moving',
              },
              {
                target: 'waiting',
                actions: { type: 'noteSight', params: ({ event }) => event.output },
              },
            ],
            onError: 'waiting',
          },
        },
      },
    },

    turnedAway: {
      id: 'turnedAway',
      description: 'It may not change account. It goes back, and no other account is tried.',
      entry: ['stayOnOrigin', 'announceStay'],
      always: '#moving',
    },

    misfired: {
      id: 'misfired',
      description: 'It never came up. In a swap, that is held against the account.',
      always: [
        {
          guard: 'isOnTrial',
          target: 'setBack',
          actions: [
            { type: 'noteSetback', params: ({ context }) => context.failure ?? '' },
            { type: 'blameAccount', params: 'launch' },
          ],
        },
        { target: 'faulted' },
      ],
    },

    faulted: {
      description: 'The breaker says if a new conversation would fail too. Then it costs nothing.',
      tags: 'faulted',
      always: [
        { guard: 'hasNoPurpose', target: '#moving' },
        {
          guard: { type: 'processFaultIs', params: 'shared' },
          target: 'setBack',
          actions: [
            'refundAttempts',
            { type: 'noteSetback', params: ({ context }) => context.failure ?? '' },
          ],
        },
        {
          guard: 'mustGiveUp',
          target: '#failed',
          actions: 'announceGivingUp',
        },
        { guard: { type: 'processFaultIs', params: 'own' }, target: 'crashed' },
      ],
    },

    crashed: {
      id: 'crashed',
      entry: 'countRestart',
      description: 'The process died or hung. It is restarted with back-off, within a budget.',
      always: [
        { guard: 'isOutOfRestarts', target: 'faulted' },
        { guard: 'hasStalled', target: '#moving', description: 'It has been waited for already.' },
      ],
      on: { 'route.changed': '#moving' },
      after: { restartBackOff: '#saving' },
    },

    setBack: {
      id: 'setBack',
      description:
        'tmux, the disk or an untried account let it down. That costs no attempt, and is tried until it works.',
      on: { 'route.changed': TRY_AGAIN },
      after: { setbackBackOff: TRY_AGAIN },
    },
  },
});
