import { getStateNodes, isMachineSnapshot, type AnyActorRef, type StateValue } from 'xstate';
import type { RunningActor } from './dashboard-schemas.js';

/** A machine's actor and those below it. Only where each is: a context can hold pane text. */
export function runningActors(actor: AnyActorRef): RunningActor[] {
  const snapshot: unknown = actor.getSnapshot();
  if (!isMachineSnapshot(snapshot)) return [];
  const { machine } = snapshot;
  const value = snapshot.value as StateValue;
  const children = snapshot.children as Record<string, AnyActorRef | undefined>;
  const active = new Set(getStateNodes(machine.root, value).map(({ id }) => id));
  return [
    { id: actor.id, machine: machine.id, active: [...active] },
    ...Object.values(children).flatMap((child) => (child ? runningActors(child) : [])),
  ];
}
