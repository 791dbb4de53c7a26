import type { AnyActorRef, AnyMachineSnapshot } from 'xstate';
import type { Subject } from './model.js';
import { eventOf, failure, PARENT, toParent, type Moment } from './moment.js';
import type { Child, StepFacts } from './plan.js';

function childrenIn(moment: Moment | undefined): AnyActorRef[] {
  return Object.values<AnyActorRef>(moment?.snapshot.children ?? {});
}

function describeChild(child: AnyActorRef): Child {
  return { id: child.id, src: child.src as string, input: child.getSnapshot().input };
}

function factsOf(moment: Moment): StepFacts<AnyMachineSnapshot> {
  const { snapshot, previous, step, now, sent, everSentToParent } = moment;
  const [before, after] = [childrenIn(previous), childrenIn(moment)];
  const settled = before.find(({ id }) => step.type === 'settle' && id === step.child);
  const isSuccess = step.type === 'settle' && step.ending.status === 'done';
  return {
    snapshot,
    event: eventOf(step),
    previous: previous?.snapshot,
    now,
    sent: sent.filter(({ to }) => to !== PARENT),
    sentToParent: toParent(sent),
    everSentToParent,
    started: after.filter((child) => !before.includes(child)).map(describeChild),
    cancelled: before.filter((it) => it !== settled && !after.includes(it)).map(describeChild),
    succeeded: settled && isSuccess ? describeChild(settled) : undefined,
    memory: previous?.memory,
  };
}

/** No step may crash the machine, or break the plan's invariant or one of its rules. */
export function check(moment: Moment, { plan, applied }: Subject): void {
  const { snapshot, previous, step } = moment;
  if (snapshot.status === 'error') {
    throw failure('The machine crashed', previous, step, snapshot.error);
  }
  try {
    const persisted = factsOf(moment);
    moment.memory = persisted.memory = plan.remember?.(persisted);
    plan.invariant?.(snapshot, persisted.sentToParent, persisted);
    for (const [promise, { when, holds }] of Object.entries(plan.rules ?? {})) {
      if (when && !when(persisted)) continue;
      applied.add(promise);
      if (!holds(persisted)) throw new Error(promise);
    }
  } catch (error) {
    const problem = `The invariant is broken in ${JSON.stringify(snapshot.value)}`;
    throw failure(problem, previous, step, error);
  }
}
