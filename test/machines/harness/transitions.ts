import { getStateNodes } from '@xstate/graph';
import type {
  AnyMachineSnapshot,
  AnyStateMachine,
  AnyTransitionDefinition,
  InspectedMicrostepEvent,
} from 'xstate';

export type Transition = AnyTransitionDefinition;

/** Every `on`, `always`, `after`, `onDone` and `onError`, one for each guard branch. */
export function declaredTransitions(machine: AnyStateMachine): Transition[] {
  return [machine.root, ...getStateNodes(machine.root)].flatMap((node) => [
    ...[...node.transitions.values()].flat(),
    ...(node.always ?? []),
  ]);
}

/** XState also lists a transition that lost a conflict between parallel regions: drop it. */
export function takenIn({ _transitions, snapshot }: InspectedMicrostepEvent): Transition[] {
  const active = (snapshot as AnyMachineSnapshot)._nodes;
  return _transitions.filter(({ target = [] }) =>
    target.every((node) => node.type === 'history' || active.includes(node)),
  );
}

export function matchesDescriptor(type: string, descriptor: string): boolean {
  return descriptor.endsWith('*')
    ? `${type}.`.startsWith(descriptor.slice(0, -1))
    : descriptor === type;
}

/** Whether an active state declares a transition for an event type, whatever its guard says. */
export function listenerOf(snapshot: AnyMachineSnapshot): (type: string) => boolean {
  const descriptors = new Set(snapshot._nodes.flatMap((node) => [...node.transitions.keys()]));
  const wildcards = [...descriptors].filter((descriptor) => descriptor.endsWith('*'));
  return (type) => descriptors.has(type) || wildcards.some((each) => matchesDescriptor(type, each));
}

function guardName(guard): string {
  if (typeof guard === 'string') return guard;
  if (guard.guards) return `${guard.name}(${guard.guards.map(guardName).join(', ')})`;
  if (typeof guard === 'function') return guard.name;
  const hasPlainParams = guard.params !== undefined && typeof guard.params !== 'function';
  return hasPlainParams ? `${guard.type} ${JSON.stringify(guard.params)}` : guard.type;
}

/** Such as `door.closed: on push [isUnlocked] → door.open`. */
export function describeTransition(transition: Transition): string {
  const { source, eventType, guard, target } = transition;
  const trigger =
    'delay' in transition ? `after ${transition.delay}` : eventType ? `on ${eventType}` : 'always';
  return [
    `${source.id}: ${trigger}`,
    ...(guard ? [`[${guardName(guard)}]`] : []),
    ...(target ? [`→ ${target.map((node) => node.id).join(', ')}`] : []),
  ].join(' ');
}
