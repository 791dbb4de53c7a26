/**
 * Proves that every transition of a machine can happen, and that a rule holds on the way.
 *
 * 1. @xstate/graph walks the machine's states under the plan's sample events, the endings of its
 *    children (all replaced by puppets) and its timers, in the order that a clock would fire them.
 * 2. For each declared transition, a shortest path that takes it is replayed on a real actor with
 *    a recording parent and a simulated clock. Only what that actor takes counts as covered.
 *
 * It reads semi-private fields of XState, which is why package.json pins the exact version.
 */
import type { AnyStateMachine } from 'xstate';
import { explore, projectionOf, type Exploration } from './exploration.js';
import type { Subject } from './model.js';
import { pathTo } from './moment.js';
import { START, type AnyPlan, type Plan } from './plan.js';
import { withPuppets } from './puppet.js';
import { replay } from './replay.js';
import { declaredTransitions, describeTransition, type Transition } from './transitions.js';

export { START };

export interface Coverage {
  /** How many the machine declares. All were taken. */
  transitions: number;
  /** Of the graph, as far as it was explored. */
  states: number;
  replays: number;
  /** Whether the invariant was checked on the whole graph. */
  complete: boolean;
}

/** Names the context keys with the most values: one of them is why the graph is so large. */
function explainCut({ states }: Exploration, subject: Subject): string {
  const values = new Map<string, Set<string>>();
  for (const moment of states) {
    for (const [key, value] of Object.entries(projectionOf(moment, subject) ?? {})) {
      values.set(key, (values.get(key) ?? new Set<string>()).add(JSON.stringify(value)));
    }
  }
  const widest = [...values].sort(([, a], [, b]) => b.size - a.size).slice(0, 5);
  const counts = widest.map(([key, { size }]) => `${key} (${size})`).join(', ');
  return `The search stopped at ${states.length} states. Narrow \`project\`; most values: ${counts}.`;
}

/** Replays a path for each transition that was found, and notes what the actors took. */
function replayFound(subject: Subject, { found }: Exploration, taken: Set<Transition>): number {
  // Longest first: those take most of the others on their way.
  const candidates = [...found]
    .map(([transition, end]) => ({ transition, end, length: pathTo(end).length }))
    .sort((a, b) => b.length - a.length);
  let replays = 0;
  for (const { transition, end } of candidates) {
    if (taken.has(transition)) continue;
    for (const each of replay(subject, end)) taken.add(each);
    replays++;
  }
  return replays;
}

/**
 * Throws, listing each transition that was never taken and each rule that never applied, or
 * showing the path to a broken rule.
 */
export function coverPaths<Machine extends AnyStateMachine>(
  original: Machine,
  typedPlan: Plan<Machine> = {},
): Coverage {
  const plan = typedPlan as AnyPlan;
  const machine = withPuppets(original, plan);
  const declared = declaredTransitions(machine);
  const taken = new Set<Transition>();
  const applied = new Set<string>();
  const missing = () => declared.filter((transition) => !taken.has(transition));
  const coverage = { transitions: declared.length, states: 0, replays: 0, complete: true };
  const cuts: (() => string)[] = [];

  for (const [name, scene] of Object.entries(plan.scenes ?? { [machine.id]: {} })) {
    const subject = { machine, plan: { ...plan, ...scene }, clock: { now: START }, applied };
    const exploration = explore(subject, missing());
    coverage.replays += replayFound(subject, exploration, taken);
    coverage.states += exploration.states.length;
    coverage.complete &&= exploration.complete;
    if (!exploration.complete) cuts.push(() => `${name}: ${explainCut(exploration, subject)}`);
  }

  if (missing().length > 0) {
    const lines = [
      `${missing().length} of ${declared.length} transitions of ${machine.id} were never taken:`,
      ...missing().map((transition) => `  ${describeTransition(transition)}`),
      ...cuts.map((explain) => explain()),
    ];
    throw new Error(lines.join('\n'));
  }
  const idle = Object.keys(plan.rules ?? {}).filter((promise) => !applied.has(promise));
  if (idle.length > 0) throw new Error(`These rules never applied:\n  ${idle.join('\n  ')}`);
  return coverage;
}
