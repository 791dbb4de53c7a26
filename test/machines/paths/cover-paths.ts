/**
 * Proves that every transition of a machine can happen, and that its rules hold on the way.
 *
 * 1. @xstate/graph walks the machine's model, and the rules are checked on every edge.
 * 2. It returns a shortest path to each transition. Those are replayed on a real actor with stub
 *    actors and a simulated clock, and only what that actor takes counts as covered.
 *
 * This reads semi-private fields of XState, which is why package.json pins the exact version.
 */
import { getShortestPaths, getStateNodes } from '@xstate/graph';
import type { AnyStateMachine, AnyTransitionDefinition as Transition } from 'xstate';
import { advance, causesAfter, liveChildren, stepOf, takenIn } from './model.js';
import type { Cause, ModelStep } from './model.js';
import type { AnyPlan, Plan, Step } from './plan.js';
import { START, startActor, withStubs } from './start-actor.js';

const MAX_STATES = 20_000;
/** How many earlier timers a wait sits through, such as the polls before a deadline. */
const MAX_TIMERS = 1000;

/** One scenario. `applied` collects the names of the rules that have applied. */
type Run = { machine: AnyStateMachine; plan: AnyPlan; time: { now: number }; applied: Set<string> };

/** A state of the graph, with the steps of the edge that first led to it. */
type Vertex = { id: string; steps: ModelStep[]; isGoal?: boolean; problem?: string };

/** What is wrong with a step, if anything. */
function check(step: Step, { plan, applied }: Run): string | undefined {
  if (step.snapshot.status === 'error') return `The machine crashed: ${step.snapshot.error}`;
  step.memory = plan.remember?.(step);
  for (const [name, { when, holds }] of Object.entries(plan.rules ?? {})) {
    try {
      if (when && !when(step)) continue;
      applied.add(name);
      if (!holds(step)) return `A rule is broken: ${name}`;
    } catch (error) {
      return `A rule threw ${error}: ${name}`;
    }
  }
}

function failure(problem: string, path: Step[]): Error {
  const lines = path.map(({ event: { type, ...payload }, snapshot }) => {
    return `  ${type} ${JSON.stringify(payload).slice(0, 160)} → ${JSON.stringify(snapshot.value)}`;
  });
  return new Error([problem, 'Path:', ...lines].join('\n'));
}

function keyOf(step: ModelStep, { stateKey = (context) => context }: AnyPlan): string {
  const { value, context, historyValue = {} } = step.snapshot;
  const history = Object.values<{ id: string }[]>(historyValue).flat();
  const ids = [...history, ...liveChildren(step)].map(({ id }) => id);
  const timers = step.timers.map(({ event }) => event.type);
  return JSON.stringify([value, stateKey(context, step.now), step.memory, ids, timers]);
}

/** A shortest path to each wanted transition that can happen. Throws if a rule is broken. */
function findPaths(run: Run, wanted: Set<Transition>): ModelStep[][] {
  const { machine, plan, time } = run;
  const vertices = new Map<string, Vertex>();
  let [edges, explored, isBroken] = [0, 0, false];

  function follow(from: Vertex, cause: Cause): Vertex {
    const vertex: Vertex = { id: `edge ${edges}`, steps: [] };
    let last = from.steps.at(-1)!;
    function take(next: Cause): void {
      vertex.steps.push((last = advance(machine, time, last, next)));
      vertex.problem = check(last, run);
      for (const transition of last.taken) if (wanted.delete(transition)) vertex.isGoal = true;
    }
    const mayFire = () =>
      !vertex.problem && last.snapshot.status === 'active' && vertex.steps.length < MAX_TIMERS;
    const fire = ([timer] = last.timers) => take({ kind: 'timer', event: timer!.event, timer });

    // Timers fire in their order, so an earlier one may cancel the one that is awaited.
    if (cause.kind === 'timer') while (mayFire() && last.timers.includes(cause.timer!)) fire();
    else if (cause.kind === 'wait') {
      const end = last.now + cause.event.ms;
      while (mayFire() && last.timers.some(({ due }) => due <= end)) fire();
      if (mayFire()) take({ ...cause, event: { ...cause.event, ms: end - last.now } });
    } else take(cause);

    // The graph has a path to each state, so an edge that we need a path to gets its own state.
    isBroken ||= !!vertex.problem;
    if (vertex.isGoal || vertex.problem) return vertex;
    const key = keyOf(last, plan);
    return vertices.get(key) ?? (vertices.set(key, vertex), vertex);
  }

  const inputs = plan.inputs?.(() => time.now) ?? [undefined];
  const starts = inputs.map((input) => ({ kind: 'start', event: { type: 'xstate.init', input } }));
  const options = {
    fromState: { id: 'before the start', steps: [] },
    events: ({ steps }: Vertex, last = steps.at(-1)) =>
      last ? ((time.now = last.now), causesAfter(last, plan)) : starts,
    serializeState: ({ id }: Vertex) => id,
    serializeEvent: () => `edge ${edges}`,
    stopWhen: () => isBroken || ++explored > (plan.stopAfter ?? MAX_STATES),
    toState: ({ isGoal, problem }: Vertex) => isGoal || problem,
  };
  const logic = { transition: (from, cause) => (edges++, follow(from, cause)) };
  const paths = getShortestPaths(logic as never, options as never).map((path) => {
    const steps = path.steps.flatMap(({ state }) => (state as Vertex).steps);
    if (path.state.problem) throw failure(path.state.problem, steps);
    return steps;
  });
  if (!plan.stopAfter && explored > MAX_STATES) {
    const keys = [...vertices.keys()].slice(-2).join('\n');
    throw new Error(`Over ${MAX_STATES} states: narrow \`stateKey\`. The last two:\n${keys}`);
  }
  return paths;
}

/** Runs a path on a real actor, and returns the transitions that the actor took. */
function replay(run: Run, path: ModelStep[]): Transition[] {
  const [taken, sent, steps]: [Transition[], Step['sent'], Step[]] = [[], [], []];
  function inspect(inspected): void {
    const { type, sourceRef, actorRef, event } = inspected;
    taken.push(...takenIn(inspected));
    if (type !== '@xstate.event' || sourceRef?.id !== 'self' || sourceRef === actorRef) return;
    if (!event.type.startsWith('xstate.')) sent.push({ to: actorRef.id, event });
  }
  const time = Object.assign(run.time, { now: START });
  const real = startActor(run.machine, () => path[0]!.event.input, { time, inspect });

  for (const { cause, event, snapshot: expected } of path) {
    if (cause.kind === 'send') real.actor.send(event);
    if (cause.kind === 'timer') real.fireNextTimer();
    if (cause.kind === 'wait') real.pass(event.ms);
    if (cause.kind === 'end' && 'output' in event) real.finish(event.actorId, event.output);
    if (cause.kind === 'end' && 'error' in event) real.fail(event.actorId, event.error);
    const step = stepOf(steps.at(-1), cause, real.actor.getSnapshot(), time.now, sent.splice(0));
    steps.push(step);
    const [state, modelled] = [step.snapshot, expected].map(({ value }) => JSON.stringify(value));
    const problem = check(step, run) ?? (state !== modelled && `The model went to ${modelled}.`);
    if (problem) throw failure(`On a real actor: ${problem}`, steps);
  }
  return taken;
}

function describe({ source, eventType, guard, target }: Transition): string {
  const branch = guard ? ` [${guard['type'] ?? guard['name'] ?? guard}]` : '';
  return `${source.id}: ${eventType || 'always'}${branch} → ${target?.map(({ id }) => id) ?? 'stays'}`;
}

/** Throws with the path to a broken rule, or names the transitions and rules that were not met. */
export function coverPaths<Machine extends AnyStateMachine>(
  original: Machine,
  typedPlan: Plan<Machine> = {},
): void {
  const plan = typedPlan as AnyPlan;
  const machine = withStubs(original, plan.childSnapshots);
  const nodes = [machine.root, ...getStateNodes(machine.root)];
  const missing = new Set(
    nodes.flatMap((it) => [...it.transitions.values(), it.always ?? []].flat()),
  );
  const [applied, named] = [new Set<string>(), new Set<string>()];

  for (const scenario of Object.values(plan.scenarios ?? { whole: {} })) {
    const rules = { ...plan.rules, ...scenario.rules };
    const run = { machine, plan: { ...plan, ...scenario, rules }, time: { now: START }, applied };
    for (const name of Object.keys(rules)) named.add(name);
    for (const path of findPaths(run, new Set(missing))) {
      for (const transition of replay(run, path)) missing.delete(transition);
    }
  }
  const unmet = [
    ...[...missing].map((transition) => `Never taken: ${describe(transition)}`),
    ...[...named].filter((name) => !applied.has(name)).map((name) => `Never applied: ${name}`),
  ];
  if (unmet.length > 0) throw new Error(unmet.join('\n'));
}
