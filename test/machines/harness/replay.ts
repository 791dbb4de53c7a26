import { createActor, type AnyActor, type InspectionEvent } from 'xstate';
import { enqueueTimer, SELF, type Subject } from './model.js';
import { check, failure, PARENT, pathTo, toParent, type Moment } from './moment.js';
import type { Sent } from './plan.js';
import { puppet, SETTLE } from './puppet.js';
import { takenIn, type Transition } from './transitions.js';

/** Unlike XState's `SimulatedClock`, it fires one timer at a time, also when several are due. */
function steppingClock(time: { now: number }) {
  const timers: { due: number; fire: () => void }[] = [];
  return {
    setTimeout(fire: () => void, delay: number) {
      const timer = { due: time.now + Math.max(0, delay), fire };
      enqueueTimer(timers, timer);
      return timer;
    },
    clearTimeout(timer): void {
      if (timers.includes(timer)) timers.splice(timers.indexOf(timer), 1);
    },
    fireNext: () => timers.shift()?.fire(),
  };
}

/** Runs the path to `end` on a real actor, and returns the transitions that the actor took. */
export function replay({ machine, plan, clock: time }: Subject, end: Moment): Transition[] {
  const taken: Transition[] = [];
  const sent: Sent[] = [];
  const clock = steppingClock(time);

  function inspect(inspected: InspectionEvent): void {
    if (inspected.type === '@xstate.microstep') taken.push(...takenIn(inspected));
    if (inspected.type !== '@xstate.event' || inspected.event.type.startsWith('xstate.')) return;
    const [from, to] = [inspected.sourceRef, inspected.actorRef] as AnyActor[];
    if (from?.id === SELF && to !== from) sent.push({ to: to!.id, event: inspected.event });
  }

  const parent = createActor(puppet(), { id: PARENT, clock, inspect }).start();
  for (const id of plan.siblings ?? []) createActor(puppet(), { id, systemId: id, parent }).start();

  let actor!: AnyActor;
  let previous: Moment | undefined;
  for (const expected of pathTo(end)) {
    const { step } = expected;
    time.now = expected.now;
    if (step.type === 'start') {
      actor = createActor(machine, { id: SELF, parent, input: step.input }).start();
    } else if (step.type === 'send') {
      actor.send(step.event);
    } else if (step.type === 'settle') {
      actor.getSnapshot().children[step.child].send({ type: SETTLE, ending: step.ending });
    } else if (step.type === 'fire') {
      clock.fireNext();
    }

    const snapshot = actor.getSnapshot();
    const everSentToParent = (previous?.everSentToParent ?? []).concat(toParent(sent));
    const actual = { ...expected, previous, snapshot, sent: sent.splice(0), everSentToParent };
    check(actual, plan);
    const [real, modelled] = [snapshot, expected.snapshot].map(({ value }) =>
      JSON.stringify(value),
    );
    if (real !== modelled) {
      const problem = `A real actor went to ${real} and the graph to ${modelled}. Does an action or guard have a side effect?`;
      throw failure(problem, previous, step);
    }
    previous = actual;
  }
  return taken;
}
