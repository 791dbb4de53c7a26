import { setup } from 'xstate';
import { requiredActor } from '../required-actor.js';
import { takesKeys } from '../session/policy.js';
import { sessionEffects, type Place, type Prompt } from '../session/session-effects.js';
import type { PaneSnapshot } from '../session/session-types.js';

export interface PromptInput extends Place, Prompt {
  /** The input box already holds it, from an earlier try. */
  isTyped: boolean;
}

export const promptMachine = setup({
  types: { context: {} as PromptInput, input: {} as PromptInput, output: {} as { sent: boolean } },
  actors: {
    type: requiredActor<void, PromptInput>('type'),
    persist: sessionEffects.persist,
    capture: sessionEffects.capture,
    pressEnter: requiredActor<void, Place>('pressEnter'),
  },
  delays: { echo: 150 },
  guards: {
    isTyped: ({ context }) => context.isTyped,
    showsOurPrompt: (_, pane: PaneSnapshot) =>
      !pane.gone && takesKeys(pane) && pane.draft === 'ours',
  },
}).createMachine({
  id: 'prompt',
  description: 'Types one prompt into an unused input box, and sends it.',
  context: ({ input }) => input,
  output: ({ event }) => ({ sent: event.output === true }),
  initial: 'starting',
  states: {
    starting: {
      description: 'A prompt is never typed twice: on a busy machine its echo can be late.',
      always: [{ guard: 'isTyped', target: 'persisting' }, { target: 'typing' }],
    },
    typing: {
      description: 'Types it, without Enter.',
      invoke: {
        id: 'type',
        src: 'type',
        input: ({ context }) => context,
        onDone: 'persisting',
        onError: 'unsent',
      },
    },
    persisting: {
      description: 'Stores the pending prompt, so that a restart knows what the next turn answers.',
      invoke: { id: 'persist', src: 'persist', onDone: 'echoing', onError: 'unsent' },
    },
    echoing: { description: 'Lets Claude Code draw what was typed.', after: { echo: 'checking' } },
    checking: {
      description: 'Enter is pressed only if the input box holds our words and nothing else.',
      invoke: {
        id: 'capture',
        src: 'capture',
        input: ({ context }) => context,
        onDone: [
          {
            guard: { type: 'showsOurPrompt', params: ({ event }) => event.output },
            target: 'submitting',
          },
          { target: 'unsent' },
        ],
        onError: 'unsent',
      },
    },
    submitting: {
      description: 'Presses Enter.',
      invoke: {
        id: 'pressEnter',
        src: 'pressEnter',
        input: ({ context }) => context,
        onDone: 'sent',
        onError: 'unsent',
      },
    },
    sent: { description: 'Enter was pressed.', type: 'final', output: true },
    unsent: { description: 'It is tried again at the next safe point.', type: 'final' },
  },
});
