import { getStateNodes } from '@xstate/graph';
import type { AnyActorLogic, AnyStateMachine } from 'xstate';
import type { AnyPlan } from './plan.js';

/** The event that ends a puppet, as a promise would settle. */
export const SETTLE = 'puppet.settle';

/** An actor that does nothing until it is told to end. Its snapshot shows its `input`. */
export function puppet(show?: (input: never) => object): AnyActorLogic {
  return {
    getInitialSnapshot: ({ self }, input) => {
      // A child's snapshots reach its parent only as samples, so that the graph knows of each.
      Object.assign(self, { _syncSnapshot: false });
      return { ...show?.(input as never), status: 'active', input };
    },
    transition: (snapshot, event) =>
      event.type === SETTLE ? { ...snapshot, ...event.ending } : snapshot,
    getPersistedSnapshot: (snapshot) => snapshot,
  };
}

/** The machine with a puppet for every promise, callback and child machine. */
export function withPuppets<Machine extends AnyStateMachine>(
  machine: Machine,
  plan: AnyPlan = {},
): Machine {
  const { actors } = machine.implementations;
  for (const node of [machine.root, ...getStateNodes(machine.root)]) {
    if (node.invoke.some(({ src }) => !((src as string) in actors))) {
      throw new Error(`${node.id} invokes an actor that setup() does not name.`);
    }
  }
  const puppets = Object.keys(actors).map((name) => [name, puppet(plan.childSnapshots?.[name])]);
  return machine.provide({ actors: Object.fromEntries(puppets) }) as Machine;
}
