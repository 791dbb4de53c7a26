import { fromPromise } from 'xstate';
import { paneMachine } from '../../machines/pane/pane-machine.js';
import { promptMachine } from '../../machines/prompt/prompt-machine.js';
import { safePointMachine } from '../../machines/safe-point/safe-point-machine.js';
import type { sessionEffects } from '../../machines/session/session-effects.js';
import { sessionMachine } from '../../machines/session/session-machine.js';
import { turnMachine } from '../../machines/turn/turn-machine.js';
import { copyConversation } from '../claude/copy-conversation.js';
import { typePrompt } from '../claude/keyboard.js';
import { readLastActivity } from '../watch/last-activity.js';
import type { Services } from './services.js';
import { checkpoint, close, persist, spawn } from './shared-effects.js';

export function sessionLogic(services: Services): typeof sessionMachine {
  const { adapters, launcher, observer, panes } = services;
  const capture: typeof sessionEffects.capture = fromPromise(({ input }) =>
    observer.capture(input, input.job),
  );
  const pane = paneMachine.provide({ actors: { capture } });
  const turn = turnMachine.provide({
    actors: {
      pane,
      readLastActivity: fromPromise(({ input }) => readLastActivity(adapters, panes, input)),
    },
  });
  const prompt = promptMachine.provide({
    actors: {
      capture,
      persist: persist(services),
      type: fromPromise(({ input }) => typePrompt(adapters, input.session, input)),
      pressEnter: fromPromise(({ input }) => adapters.tmux.pressEnter(input.session)),
    },
  });
  return sessionMachine.provide({
    actors: {
      turn,
      safePoint: safePointMachine.provide({ actors: { pane, prompt } }),
      pane,
      capture,
      persist: persist(services),
      checkpoint: checkpoint(services),
      resetPane: fromPromise(({ input }) => launcher.rest(input.session)),
      close: close(services),
      spawn: spawn(services),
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
