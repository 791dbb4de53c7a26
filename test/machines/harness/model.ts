import type { AnyActorRef, AnyMachineSnapshot, AnyStateMachine } from 'xstate';
import { eventOf, PARENT, toParent, type Moment, type Step, type Timer } from './moment.js';
import { START, type AnyPlan, type Sent } from './plan.js';
import { takenIn, type Transition } from './transitions.js';

export const SELF = 'self';
/** Node fires a longer timer at once. */
const MAX_DELAY = 2 ** 31 - 1;
const MAX_MICROSTEPS = 1000;

/** A machine under test, with the clock that its `now()` reads. */
export interface Subject {
  machine: AnyStateMachine;
  plan: AnyPlan;
  clock: { now: number };
  /** The rules that have applied to some step. */
  applied: Set<string>;
}

/** Puts a timer after all that are due no later than it. */
export function enqueueTimer<T extends { due: number }>(timers: T[], timer: T): void {
  timers.splice(timers.findLastIndex(({ due }) => due <= timer.due) + 1, 0, timer);
}

export function timeAt(step: Step, before: number): number {
  if (step.type === 'fire') return step.timer.due;
  return step.type === 'idle' ? before + step.ms : before;
}

const ignore = () => {};

/** An actor scope that runs nothing, and notes the transitions and effects instead. */
function recordingScope(siblings: string[], children: AnyActorRef[]) {
  const taken: Transition[] = [];
  const effects: { type: string; params }[] = [];
  const spawned: [string, AnyActorRef][] = [];
  let microsteps = 0;
  const system = {
    _bookId: () => 'unnamed',
    _set: (systemId: string, actor: AnyActorRef) => spawned.push([systemId, actor]),
    _unregister: ignore,
    _sendInspectionEvent: (event) => {
      if (event.type !== '@xstate.microstep') return;
      if (++microsteps > MAX_MICROSTEPS) throw new Error('it loops without end');
      taken.push(...takenIn(event));
    },
    get: (id: string) =>
      spawned.findLast(([systemId]) => systemId === id)?.[1] ??
      children.find((child) => 'systemId' in child && child.systemId === id) ??
      (siblings.includes(id) ? { id } : undefined),
  };
  const self = { id: SELF, system, _parent: { id: PARENT } };
  const scope = { self, system, defer: ignore, actionExecutor: (effect) => effects.push(effect) };
  return { scope: scope as never, taken, effects };
}

/**
 * Takes one step without running an actor. `previous` is left as it was, so a graph can branch
 * from it. Timers are kept with their due times, so every path can happen on a real clock.
 */
export function advance(subject: Subject, previous: Moment | undefined, step: Step): Moment {
  const { machine, plan, clock } = subject;
  const now = (clock.now = timeAt(step, previous?.now ?? START));
  const children = previous?.snapshot.children ?? {};
  const { scope, taken, effects } = recordingScope(plan.siblings ?? [], Object.values(children));
  const timers: Timer[] = previous?.timers.slice(step.type === 'fire' ? 1 : 0) ?? [];
  const sent: Sent[] = [];
  const mailbox: Sent['event'][] = [];
  const assignment = ({ to, event }: Sent) =>
    to === SELF ? mailbox.push(event) : sent.push({ to, event });

  function applyEffects(): void {
    for (const { type, params } of effects.splice(0)) {
      if (type === 'xstate.cancel') {
        const index = timers.findLastIndex(({ id }) => id === params.sendId);
        if (index >= 0) timers.splice(index, 1);
      } else if (type === 'xstate.sendTo' || type === 'xstate.raise') {
        const { id, event, delay, to = { id: SELF } } = params;
        if (typeof delay !== 'number') {
          if (type === 'xstate.sendTo') assignment({ to: to.id, event });
        } else if (delay <= MAX_DELAY) {
          enqueueTimer(timers, { id, event, to: to.id, due: now + Math.max(0, delay) });
        } else {
          throw new Error(`${event.type} has a delay of ${delay} ms, which would fire at once`);
        }
      }
    }
  }

  let snapshot = previous?.snapshot as AnyMachineSnapshot;
  try {
    if (step.type === 'start') snapshot = machine.getInitialSnapshot(scope, step.input);
    else if (step.type === 'fire') assignment(step.timer);
    else if (step.type !== 'idle') mailbox.push(eventOf(step));
    applyEffects();
    while (mailbox.length > 0 && snapshot.status === 'active') {
      snapshot = machine.transition(snapshot, mailbox.shift(), scope);
      applyEffects();
    }
  } catch (error) {
    snapshot = { ...snapshot, status: 'error', error } as AnyMachineSnapshot;
  }

  const ended = [
    ...(previous?.ended ?? []),
    ...(step.type === 'settle' ? [children[step.child]] : []),
  ];
  return {
    previous,
    step,
    snapshot,
    now,
    timers: snapshot.status === 'active' ? timers : [],
    ended: ended.filter((child) => snapshot.children[child.id] === child),
    taken,
    sent,
    everSentToParent: (previous?.everSentToParent ?? []).concat(toParent(sent)),
  };
}
