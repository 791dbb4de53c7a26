import { fromPromise } from 'xstate';
import { dispatcherMachine } from '../../machines/dispatcher/dispatcher-machine.js';
import { taskMachine } from '../../machines/task/task-machine.js';
import { cleanEnvironment } from '../claude/environment.js';
import { howCommandEnded } from '../notify/command-destination.js';
import type { Services } from './services.js';
import { persist } from './shared-effects.js';

export function dispatcherLogic({ queue }: Services): typeof dispatcherMachine {
  return dispatcherMachine.provide({
    actors: { plan: fromPromise(({ input }) => queue.plan(input)) },
  });
}

export function taskLogic(services: Services): typeof taskMachine {
  const { queue, world } = services;
  return taskMachine.provide({
    actors: {
      persist: persist(services),
      claim: fromPromise(({ input }) => queue.claim(input)),
      wasMovedToDone: fromPromise(({ input }) => queue.wasMovedToDone(input)),
      file: fromPromise(({ input }) => queue.file(input)),
      triage: fromPromise(async ({ input: task, signal }) => {
        const command = world.config().dispatcher.triage_command;
        if (command === null) return false;
        const options = {
          cwd: task.directory,
          env: cleanEnvironment(world.env, world.config()),
          signal,
        };
        const argv = [...command, queue.dispatchedPath(task)];
        const { code, stderr } = await world.processes.run(argv, options);
        if (code !== 0 && !signal.aborted) {
          const how = howCommandEnded(code, stderr);
          world.log.info(`${task.project}: ${task.id} goes on, since the triage command ${how}.`);
        }
        return code === 0;
      }),
    },
  });
}
