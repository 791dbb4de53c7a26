import type { AnyActorRef, AnyEventObject, AnyMachineSnapshot } from 'xstate';
import type { Sent } from './plan.js';
import type { Transition } from './transitions.js';

export const PARENT = 'parent';

export type Ending = { status: 'done'; output: unknown } | { status: 'error'; error: unknown };

/** One thing that happens to a machine. */
export type Step =
  | { type: 'start'; index: number; input: unknown }
  | { type: 'send'; event: AnyEventObject }
  | { type: 'settle'; child: string; ending: Ending }
  | { type: 'fire'; timer: Timer }
  | { type: 'idle'; ms: number };

export interface Timer extends Sent {
  id: string | undefined;
  due: number;
}

/** A machine just after a step. Following `previous` gives the path that led here. */
export interface Moment {
  previous: Moment | undefined;
  step: Step;
  snapshot: AnyMachineSnapshot;
  now: number;
  /** Soonest first. */
  timers: Timer[];
  /** Spawned children that have ended, but that the machine still holds. */
  ended: AnyActorRef[];
  taken: Transition[];
  sent: Sent[];
  everSentToParent: AnyEventObject[];
  /** Set by `check`. */
  memory?: unknown;
}

/** The event that a step hands to the machine. */
export function eventOf(step: Step): AnyEventObject {
  switch (step.type) {
    case 'start':
      return { type: 'xstate.init', input: step.input };
    case 'send':
      return step.event;
    case 'settle': {
      const { status, ...result } = step.ending;
      return { type: `xstate.${status}.actor.${step.child}`, actorId: step.child, ...result };
    }
    case 'fire':
      return step.timer.event;
    case 'idle':
      return { type: 'time.passed', ms: step.ms };
  }
}

export function pathTo(moment: Moment | undefined): Moment[] {
  const path: Moment[] = [];
  for (let each = moment; each; each = each.previous) path.push(each);
  return path.reverse();
}

export function toParent(sent: Sent[]): AnyEventObject[] {
  return sent.filter(({ to }) => to === PARENT).map(({ event }) => event);
}

function describeStep(step: Step): string {
  if (step.type === 'start') return `start with input ${step.index}`;
  const { type, ...payload } = eventOf(step);
  const shown = JSON.stringify(payload, (key, value) => (key === 'actorId' ? undefined : value));
  return shown === '{}' ? type : `${type} ${shown.slice(0, 160)}`;
}

/** An error that says what went wrong at `step`, and lists the way there. */
export function failure(problem: string, previous: Moment | undefined, step: Step, cause?): Error {
  const lines = pathTo(previous).map(
    (moment) => `  ${describeStep(moment.step)} → ${JSON.stringify(moment.snapshot.value)}`,
  );
  const reason = cause === undefined ? '' : `: ${cause?.message ?? cause}`;
  const path = [...lines, `  ${describeStep(step)}`].join('\n');
  return new Error(`${problem}${reason}\n\nPath:\n${path}`, { cause });
}
