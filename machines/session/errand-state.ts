import { reasonOf } from '../announce.js';
import { lookOf, named, promptOf } from './effect-inputs.js';
import { sessionSetup } from './session-setup.js';

/** Nothing is stopped or typed on old knowledge: every act follows a fresh look at the pane. */
export const errand = sessionSetup.createStateConfig({
  description:
    'Confirms that the turn is over, and moves, prompts or closes the session once that is safe.',
  initial: 'none',
  states: {
    none: {
      description: 'Nothing to do.',
      always: { guard: 'hasErrand', target: 'underWay' },
    },

    underWay: {
      description: 'Looks again and again until it can act.',
      initial: 'looking',
      entry: ['resetLooks', 'noteStranding'],
      always: { guard: 'hasNoErrand', target: 'none' },
      on: { 'route.changed': '.looking' },
      after: {
        grace: [
          { guard: 'operatorHoldsPrompt', actions: ['noteGraceIsOver', 'announceHoldUp'] },
          { actions: 'noteGraceIsOver' },
        ],
      },
      states: {
        looking: {
          description: 'Reads the pane and the process tree.',
          tags: 'leaving',
          invoke: {
            id: 'lookBeforeActing',
            src: 'capture',
            input: lookOf,
            onDone: {
              target: 'deciding',
              actions: { type: 'noteSight', params: ({ event }) => event.output },
            },
            onError: { target: 'postponed', actions: { type: 'noteFailedLook', params: reasonOf } },
          },
        },
        deciding: {
          description: 'The first that applies.',
          always: [
            { guard: 'hasComeToRest', actions: 'noteRest' },
            { guard: 'isSafeToStop', target: '#moving' },
            { guard: 'cannotStayAnyLonger', target: '#saving', actions: 'announceOverride' },
            { guard: 'hasNothingToSay', target: '#live.resolving', actions: 'letRefusalGo' },
            { guard: 'dialogHoldsPrompt', target: '#blocked', actions: 'noteQuestion' },
            { guard: 'keysDoNotArrive', target: '#saving' },
            { guard: 'mayType', target: 'typing' },
            { guard: 'maySubmit', target: 'recording' },
            { target: 'postponed' },
          ],
        },
        postponed: {
          description: 'A tool, a background task, a draft or an operator is in the way.',
          after: { nextLook: 'looking' },
        },
        typing: {
          description: 'Types the prompt. Enter waits until a look finds it in the input box.',
          entry: 'noteStay',
          invoke: {
            id: 'typePrompt',
            src: 'typePrompt',
            input: ({ context }) => ({ ...named({ context }), prompt: promptOf(context) }),
            onDone: 'recording',
            onError: 'postponed',
          },
        },
        recording: {
          description: 'Writes down what is owed, so that a restart knows the turn for its answer.',
          invoke: { id: 'recordPrompt', src: 'persist', onDone: 'echoing', onError: 'postponed' },
        },
        echoing: {
          description: 'Lets Claude Code draw what was typed.',
          after: { keysEchoed: 'rereading' },
        },
        rereading: {
          description: 'Never types twice in a row: on a busy machine the echo can be late.',
          invoke: {
            id: 'lookForEcho',
            src: 'capture',
            input: lookOf,
            onDone: {
              target: 'checkingEcho',
              actions: { type: 'noteSight', params: ({ event }) => event.output },
            },
            onError: { target: 'postponed', actions: { type: 'noteFailedLook', params: reasonOf } },
          },
        },
        checkingEcho: {
          description: 'Enter is pressed only on our own words.',
          always: [{ guard: 'maySubmit', target: 'submitting' }, { target: 'confirming' }],
        },
        submitting: {
          description: 'Presses Enter.',
          invoke: {
            id: 'pressEnter',
            src: 'pressEnter',
            input: named,
            onDone: [
              { guard: 'hooksWork', target: 'confirming' },
              { target: '#live.resolving', actions: { type: 'assumeTurnStarted', params: true } },
            ],
            onError: 'postponed',
          },
        },
        confirming: {
          description: 'The turn that starts ends the errand. If none does, it looks again.',
          after: { promptOverdue: 'looking' },
        },
      },
    },
  },
});
