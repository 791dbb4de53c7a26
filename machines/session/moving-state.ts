import { reasonOf } from '../announce.js';
import { conversationOf, placeOf, stopRequestOf } from './session-effects.js';
import { MOVE_REFUSED, sessionSetup } from './session-setup.js';

const BACK_OFF = {
  target: '#session.recovering.backingOff',
  actions: { type: 'noteLaunchError', params: reasonOf },
} as const;

/** Every relaunch goes this way, for a swap or not: one conversation never has two processes. */
export const moving = sessionSetup.createStateConfig({
  description:
    'Every relaunch: stops the process, and copies the conversation if the account differs.',
  initial: 'terminating',
  states: {
    rechecking: {
      description: 'The move was decided a while ago. The process may have been put to use since.',
      tags: ['leaving', 'watched'],
      invoke: {
        id: 'capture',
        src: 'capture',
        input: ({ context }) => ({ ...placeOf(context.turn), job: context.turn.desired.job }),
        onDone: [
          {
            guard: { type: 'isInUse', params: ({ event }) => event.output },
            target: '#session.running',
          },
          {
            guard: { type: 'exitedRefusingMove', params: ({ event }) => event.output },
            target: 'terminating',
            actions: MOVE_REFUSED.actions,
          },
          { target: 'terminating' },
        ],
        onError: BACK_OFF,
      },
    },
    checkpointing: {
      description: 'Takes a checkpoint of the screen that the relaunch is about to replace.',
      tags: ['leaving', 'watched'],
      invoke: {
        id: 'checkpoint',
        src: 'checkpoint',
        input: ({ context }) => ({
          sessions: [context.turn.desired.settings.name],
          reason: 'restart',
        }),
        onDone: 'terminating',
        onError: 'terminating',
      },
      after: { checkpointTimeout: 'terminating' },
    },
    terminating: {
      description: 'Asks the process to end, which lets it finish writing its transcript.',
      tags: ['leaving', 'watched'],
      invoke: {
        id: 'terminate',
        src: 'stop',
        input: ({ context }) => stopRequestOf(context.turn, 'SIGTERM'),
        onDone: 'stopped',
        onError: BACK_OFF,
      },
      after: { terminateTimeout: 'killing' },
    },
    killing: {
      description: 'It did not end when asked.',
      tags: ['leaving', 'watched'],
      invoke: {
        id: 'kill',
        src: 'stop',
        input: ({ context }) => stopRequestOf(context.turn, 'SIGKILL'),
        onDone: 'stopped',
        onError: BACK_OFF,
      },
    },
    stopped: {
      description: 'No process. During a halt the conversation stays where it is.',
      always: [
        {
          guard: 'hasNoWork',
          target: '#session.shell',
          actions: [
            { type: 'tellTurn', params: { type: 'session.cleared' } },
            'forgetFailure',
            'resetLaunchErrors',
          ],
        },
        { guard: 'mayCopy', target: 'copying' },
      ],
    },
    copying: {
      description: "Finds the transcript, and copies it to the account's home.",
      tags: ['leaving', 'watched'],
      invoke: {
        id: 'copyConversation',
        src: 'copyConversation',
        input: ({ context: { turn } }) => ({
          conversation: conversationOf(turn),
          to: turn.desired.assignment.account,
        }),
        onDone: {
          target: 'ready',
          actions: { type: 'noteCopy', params: ({ event }) => event.output },
        },
        onError: {
          ...BACK_OFF,
          actions: [BACK_OFF.actions, { type: 'blameAccount', params: 'assignment' }],
        },
      },
      on: { 'account.changed': 'stopped' },
    },
    ready: {
      description: 'Sessions launch a few at a time, and in a swap when the switcher says.',
      tags: 'ready',
      entry: 'raiseConditions',
      on: {
        'launch.allowed': '#session.launching',
        'account.changed': 'stopped',
        'work.ended': 'stopped',
      },
    },
  },
});
