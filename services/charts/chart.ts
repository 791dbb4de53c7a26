import {
  StateMachine,
  type AnyStateMachine,
  type AnyStateNode,
  type AnyTransitionDefinition,
} from 'xstate';
import { rootMachine } from '../../machines/root/root-machine.js';
import { actorLabel, guardLabel, triggerLabel } from './labels.js';

export interface ChartState {
  /** XState's id, unique within the machine. */
  id: string;
  /** Its name within its parent, as it appears in a snapshot's `value`. */
  key: string;
  /** The keys from the machine down to it. Empty for the machine itself. */
  path: string[];
  type: 'atomic' | 'compound' | 'parallel' | 'final' | 'history';
  description: string;
  /** Whether its parent starts in it. The regions of a parallel state are not marked. */
  initial: boolean;
  /** The actors that run while it is active, by their names in `setup()`. */
  invokes: string[];
  /** The ids of the machines among those actors. Each has a chart of its own. */
  childMachines: string[];
  states: ChartState[];
}

export interface ChartTransition {
  /** A state's id. */
  source: string;
  /** Ids of states. Empty when it only runs actions. */
  targets: string[];
  /** Such as `turn.ended`, `after linger`, `spawn done`, `spawn failed`, `turn changed` or `always`. */
  trigger: string;
  /** Such as `not isSpare` or `was(failed)`. */
  guard: string | null;
  /** Trigger and guard together: `after linger [isSpare]`, `[hasPurpose]`, `[else]`. */
  label: string;
  /** The events that it raises, where the definition shows them. */
  raises: string[];
  description: string | null;
}

/** A machine as plain data, for whatever draws it. */
export interface Chart {
  id: string;
  /** The machine itself, as a state. */
  root: ChartState;
  /** State by state, each event's branches in the order they are tried. */
  transitions: ChartTransition[];
}

const isMachine = (logic: unknown): logic is AnyStateMachine => logic instanceof StateMachine;

/** A machine, then each machine that its `setup()` names as an actor, depth first and once each. */
export function machinesUnder(machine: AnyStateMachine): AnyStateMachine[] {
  const children = Object.values(machine.implementations.actors).filter(isMachine);
  const all = [machine, ...children.flatMap(machinesUnder)];
  return [...new Map(all.map((each) => [each.id, each])).values()];
}

/** Every machine of the daemon. A test compares this list with machines/. */
export const allMachines: readonly AnyStateMachine[] = machinesUnder(rootMachine);

function stateOf(node: AnyStateNode): ChartState {
  const { id, key, path, type, parent } = node;
  return {
    id,
    key,
    path,
    type,
    description: node.description ?? '',
    initial: parent?.type === 'compound' && parent.initial.target.includes(node),
    invokes: node.invoke.map(actorLabel),
    childMachines: node.invoke
      .map(({ src }): unknown =>
        typeof src === 'string' ? node.machine.implementations.actors[src] : src,
      )
      .filter(isMachine)
      .map((machine) => machine.id),
    states: Object.values(node.states).map(stateOf),
  };
}

/** Only a `raise()` of a literal event, inline or named, can be read without running the machine. */
function raisedBy({ actions, source }: AnyTransitionDefinition): string[] {
  return actions.flatMap((action) => {
    const name = typeof action === 'object' ? action.type : action;
    const resolved: unknown =
      typeof name === 'string' ? source.machine.implementations.actions[name] : name;
    const { type, event } = (resolved ?? {}) as { type?: string; event?: { type?: string } };
    return type === 'xstate.raise' && event?.type ? [event.type] : [];
  });
}

function branchOf(transition: AnyTransitionDefinition, position: number): ChartTransition {
  const trigger = triggerLabel(transition);
  const guard = transition.guard ? guardLabel(transition.guard) : null;
  const condition = guard ?? (position > 0 ? 'else' : null);
  const prefix = trigger === 'always' ? '' : `${trigger} `;
  return {
    source: transition.source.id,
    targets: (transition.target ?? []).map(({ id }) => id),
    trigger,
    guard,
    label: condition ? `${prefix}[${condition}]` : trigger,
    raises: raisedBy(transition),
    description: transition.description ?? null,
  };
}

function transitionsIn(node: AnyStateNode): ChartTransition[] {
  return [
    ...[node.always ?? [], ...node.transitions.values()].flatMap((each) => each.map(branchOf)),
    ...Object.values(node.states).flatMap(transitionsIn),
  ];
}

export function chartOf(machine: AnyStateMachine): Chart {
  return { id: machine.id, root: stateOf(machine.root), transitions: transitionsIn(machine.root) };
}

/** A state and everything inside it, parents first. */
export function statesIn(state: ChartState): ChartState[] {
  return [state, ...state.states.flatMap(statesIn)];
}
