import { getStateNodes, isMachineSnapshot, type AnyActorRef, type StateValue } from 'xstate';
import type { RunningActor } from './dashboard-schemas.js';

/**
 * The active states of an actor and those below it. No context is included: it can hold pane text.
 * Below the root's children an id starts with its parent's, as in `notifier/log`, to be unique.
 */
export function runningActors(actor: AnyActorRef, prefix: string | null = null): RunningActor[] {
  const snapshot: unknown = actor.getSnapshot();
  if (!isMachineSnapshot(snapshot)) return [];
  const { machine } = snapshot;
  const value = snapshot.value as StateValue;
  const children = snapshot.children as Record<string, AnyActorRef | undefined>;
  const active = new Set(getStateNodes(machine.root, value).map(({ id }) => id));
  const id = `${prefix ?? ''}${actor.id}`;
  const below = prefix === null ? '' : `${id}/`;
  return [
    { id, machine: machine.id, active: [...active] },
    ...Object.values(children).flatMap((child) => (child ? runningActors(child, below) : [])),
  ];
}
