import { getStateNodes, isMachineSnapshot, type AnyActorRef } from 'xstate';
import type { RunningActor } from './dashboard-schemas.js';

/** A machine's actor and those below it. Only where each is: a context can hold pane text. */
export function runningActors(actor: AnyActorRef): RunningActor[] {
  const snapshot: unknown = actor.getSnapshot();
  if (!isMachineSnapshot(snapshot)) return [];
  const { machine, value, children } = snapshot;
  const active = new Set(getStateNodes(machine.root, value).map(({ id }) => id));
  return [
    { id: actor.id, machine: machine.id, active: [...active] },
    ...Object.values<AnyActorRef | undefined>(children).flatMap((child) =>
      child ? runningActors(child) : [],
    ),
  ];
}
