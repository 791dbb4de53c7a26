import { fromPromise } from 'xstate';
import { sessionMachine } from '../../machines/session/session-machine.js';
import { copyConversation } from '../claude/copy-conversation.js';
import { typePrompt } from '../claude/keyboard.js';
import { readLastActivity } from '../watch/last-activity.js';
import type { Services } from './services.js';
import { checkpoint, close, persist, spawn } from './shared-effects.js';

export function sessionLogic(services: Services): typeof sessionMachine {
  const { adapters, launcher, observer, panes } = services;
  return sessionMachine.provide({
    actors: {
      persist: persist(services),
      checkpoint: checkpoint(services),
      rest: fromPromise(({ input }) => launcher.rest(input.session)),
      close: close(services),
      spawn: spawn(services),
      capture: fromPromise(({ input }) => observer.capture(input, input.prompt?.job)),
      readLastActivity: fromPromise(({ input }) => readLastActivity(adapters, panes, input)),
      typePrompt: fromPromise(async ({ input: { session, prompt } }) => {
        if (prompt) await typePrompt(adapters, session, prompt);
      }),
      pressEnter: fromPromise(({ input }) => adapters.tmux.pressEnter(input.session)),
      stop: fromPromise(async ({ input: { launch, signal }, signal: abort }) => {
        if (!launch) return;
        await launcher.stop(launch, signal, abort);
        await observer.drain(launch.id);
      }),
      copyConversation: fromPromise(({ input }) =>
        copyConversation(adapters, input.conversation, input.to),
      ),
    },
  });
}
