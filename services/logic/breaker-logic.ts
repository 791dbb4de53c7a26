import { fromCallback, fromPromise } from 'xstate';
import { breakerMachine } from '../../machines/breaker/breaker-machine.js';
import { probeMachine } from '../../machines/probe/probe-machine.js';
import type { Services } from './services.js';
import { close, spawn } from './shared-effects.js';

export function breakerLogic(services: Services): typeof breakerMachine {
  const { observer } = services;
  const probe = probeMachine.provide({
    actors: {
      spawn: spawn(services),
      close: close(services),
      listen: fromCallback(({ input, sendBack }) => observer.watchProbe(input, sendBack)),
      capture: fromPromise(({ input }) => observer.capture(input)),
    },
  });
  return breakerMachine.provide({ actors: { probe } });
}
