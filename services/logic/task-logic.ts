import { fromPromise } from 'xstate';
import { dispatcherMachine } from '../../machines/dispatcher/dispatcher-machine.js';
import { taskMachine } from '../../machines/task/task-machine.js';
import { cleanEnvironment } from '../claude/environment.js';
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
        return (
          (await world.processes.run([...command, queue.dispatchedPath(task)], options)).code === 0
        );
      }),
    },
  });
}
