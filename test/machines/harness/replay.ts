import { createActor, type AnyActor, type InspectionEvent } from 'xstate';
import { check } from './check.js';
import { SELF, type Subject } from './model.js';
import { failure, PARENT, pathTo, toParent, type Moment } from './moment.js';
import type { Sent } from './plan.js';
import { puppet, SETTLE } from './puppet.js';
import { steppingClock } from './stepping-clock.js';
import { takenIn, type Transition } from './transitions.js';

/** Runs the path to `end` on a real actor, and returns the transitions that the actor took. */
export function replay(subject: Subject, end: Moment): Transition[] {
  const { machine, plan, clock: time } = subject;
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
    check(actual, subject);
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
