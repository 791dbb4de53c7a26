import { fromPromise } from 'xstate';
import { dispatcherMachine } from '../../machines/dispatcher/dispatcher-machine.js';
import { taskMachine } from '../../machines/task/task-machine.js';
import { cleanEnvironment } from '../claude/environment.js';
import { howCommandEnded } from '../command-outcome.js';
import type { Services } from './services.js';
import { persist } from './shared-effects.js';

export function dispatcherLogic({ queue }: Services): typeof dispatcherMachine {
  return dispatcherMachine.provide({
    actors: { plan: fromPromise(({ input }) => queue.plan(input)) },
  });
}

export function taskLogic(services: Services): typeof taskMachine {
  const { queue, adapters } = services;
  return taskMachine.provide({
    actors: {
      persist: persist(services),
      claim: fromPromise(({ input }) => queue.claim(input)),
      wasMovedToDone: fromPromise(({ input }) => queue.wasMovedToDone(input)),
      file: fromPromise(({ input }) => queue.file(input)),
      triage: fromPromise(async ({ input: task, signal }) => {
        const command = adapters.config().dispatcher.triage_command;
        if (command === null) return false;
        const options = {
          cwd: task.workingDirectory,
          env: cleanEnvironment(adapters.env, adapters.config()),
          signal,
        };
        const argv = [...command, queue.dispatchedPath(task)];
        const { code, stderr } = await adapters.processes.run(argv, options);
        if (code !== 0 && !signal.aborted) {
          const how = howCommandEnded(code, stderr);
          adapters.log.info(
            `${task.project}: ${task.id} goes on, since the triage command ${how}.`,
          );
        }
        return code === 0;
      }),
    },
  });
}
