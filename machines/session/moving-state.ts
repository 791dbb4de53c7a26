import { or } from 'xstate';
import { reasonOf } from '../announce.js';
import { conversationOf, lookOf, named, stopOf } from './effect-inputs.js';
import { sessionSetup } from './session-setup.js';

/** Every relaunch goes this way, for a swap or not: one conversation never has two processes. */
export const moving = sessionSetup.createStateConfig({
  id: 'moving',
  description: 'Stops the process, and takes the conversation to where the route says.',
  initial: 'terminating',
  states: {
    rechecking: {
      id: 'rechecking',
      description: 'The move was decided a while ago. The process may have been put to use since.',
      tags: ['leaving', 'watched'],
      invoke: {
        id: 'lookBeforeStopping',
        src: 'capture',
        input: lookOf,
        onDone: [
          { guard: { type: 'isInUse', params: ({ event }) => event.output }, target: '#live' },
          { target: 'terminating' },
        ],
        onError: { target: '#setBack', actions: { type: 'noteSetback', params: reasonOf } },
      },
    },

    saving: {
      id: 'saving',
      description: 'Takes a checkpoint of the screen that the relaunch is about to replace.',
      tags: ['leaving', 'watched'],
      invoke: {
        id: 'checkpointBeforeStop',
        src: 'checkpoint',
        input: (args) => ({ sessions: [named(args).session], reason: 'restart' }),
        onDone: 'terminating',
        onError: 'terminating',
      },
      after: { checkpointDeadline: 'terminating' },
    },

    terminating: {
      description: 'Asks the process to end, which lets it finish writing its transcript.',
      tags: ['leaving', 'watched'],
      invoke: {
        id: 'terminate',
        src: 'stop',
        input: (args) => stopOf(args, 'SIGTERM'),
        onDone: 'stopped',
        onError: {
          target: '#setBack',
          actions: { type: 'noteSetback', params: reasonOf },
        },
      },
      after: { terminateDeadline: 'killing' },
    },

    killing: {
      description: 'It did not end when asked.',
      tags: ['leaving', 'watched'],
      invoke: {
        id: 'kill',
        src: 'stop',
        input: (args) => stopOf(args, 'SIGKILL'),
        onDone: 'stopped',
        onError: {
          target: '#setBack',
          actions: { type: 'noteSetback', params: reasonOf },
        },
      },
    },

    stopped: {
      id: 'stopped',
      description: 'No process. During a halt the conversation stays where it is.',
      always: [
        { guard: 'hasNoPurpose', target: '#shell', actions: 'forgetWork' },
        { guard: 'mayCarry', target: 'carrying' },
      ],
    },

    carrying: {
      description: "Finds the transcript, and copies it to the account's home.",
      tags: ['leaving', 'watched'],
      invoke: {
        id: 'copyConversation',
        src: 'copyConversation',
        input: ({ context }) => ({
          conversation: conversationOf(context),
          to: context.desired.assignment.account,
        }),
        onDone: {
          target: 'parked',
          actions: { type: 'noteCarried', params: ({ event }) => event.output },
        },
        onError: {
          target: '#setBack',
          actions: [
            { type: 'noteSetback', params: reasonOf },
            { type: 'blameAccount', params: 'assignment' },
          ],
        },
      },
      on: { 'route.changed': 'stopped' },
    },

    parked: {
      id: 'parked',
      description: 'Ready. Sessions launch a few at a time, and in a swap when the switcher says.',
      tags: 'parked',
      always: [
        { guard: or(['hasNoPurpose', 'isInWrongHome']), target: 'stopped' },
        { guard: 'hasItsTurn', target: '#session.launching' },
      ],
    },
  },
});
