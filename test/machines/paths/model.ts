// A machine with its timers and children as a pure function, so that a graph can branch from it.
import type { AnyActorRef, AnyEventObject, AnyMachineSnapshot, AnyStateMachine } from 'xstate';
import type { AnyTransitionDefinition } from 'xstate';
import type { AnyPlan, Child, Step } from './plan.js';
import { addTimer, START } from './start-actor.js';

/** Node fires a longer timer at once. */
const MAX_DELAY = 2 ** 31 - 1;
const FAILURE = new Error('a sample failure');
const ignore = () => {};

type Timer = { id?: string; to: string; event: AnyEventObject; due: number };

/** What causes a step. */
export interface Cause {
  kind: 'start' | 'send' | 'end' | 'timer' | 'wait';
  event: AnyEventObject;
  timer?: Timer;
}

export interface ModelStep extends Step {
  cause: Cause;
  timers: Timer[];
  /** Spawned children that have ended, but that the machine still holds. */
  ended: AnyActorRef[];
  taken: AnyTransitionDefinition[];
}

/** XState also lists a transition that lost a conflict between parallel regions: drop it. */
export function takenIn({ _transitions = [], snapshot }): AnyTransitionDefinition[] {
  const isActive = (node) => node.type === 'history' || snapshot._nodes.includes(node);
  return _transitions.filter(({ target = [] }) => target.every(isActive));
}

const childrenOf = (snapshot?: AnyMachineSnapshot) =>
  Object.values<AnyActorRef>(snapshot?.children ?? {});
const describe = (it): Child => ({ id: it.id, src: it.src, input: it.getSnapshot().input });

export const liveChildren = ({ snapshot, ended }: ModelStep) =>
  childrenOf(snapshot).filter((child) => !ended.includes(child));

/** The step that rules see, from a model or from a real actor. */
export function stepOf(from: Step | undefined, cause: Cause, snapshot, now, sent: Step['sent']) {
  const { kind, event } = cause;
  const [before, after] = [childrenOf(from?.snapshot), childrenOf(snapshot)];
  const ended = before.find(({ id }) => kind === 'end' && id === event.actorId);
  return {
    ...{ event, previous: from?.snapshot, snapshot, now, memory: from?.memory },
    sent: sent.filter(({ to }) => to !== 'parent'),
    sentToParent: sent.filter(({ to }) => to === 'parent').map(({ event }) => event),
    started: after.filter((it) => !before.includes(it)).map(describe),
    cancelled: before.filter((it) => it !== ended && !after.includes(it)).map(describe),
    succeeded: ended && 'output' in event ? describe(ended) : undefined,
  };
}

/** Takes one step. It runs no effect, but notes what would be sent and scheduled. */
export function advance(machine: AnyStateMachine, time, from: ModelStep | undefined, cause: Cause) {
  const { kind, event, timer } = cause;
  const now = (time.now = timer?.due ?? (from?.now ?? START) + (kind === 'wait' ? event.ms : 0));
  let timers = from?.timers.filter((it) => it !== timer) ?? [];
  const [taken, sent, mailbox, effects] = [[], [], [], []];
  const deliver = (to, event) => (to === 'self' ? mailbox.push(event) : sent.push({ to, event }));

  let microsteps = 0;
  function _sendInspectionEvent(inspected): void {
    if (++microsteps > 1000) throw new Error('it loops without end');
    taken.push(...takenIn(inspected));
  }
  const system = { _bookId: ignore, _set: ignore, _unregister: ignore, _sendInspectionEvent };
  const self = { id: 'self', system, _parent: { id: 'parent' } };
  const scope = { self, system, defer: ignore, actionExecutor: (it) => effects.push(it) } as never;

  let snapshot = from?.snapshot as AnyMachineSnapshot;
  try {
    if (kind === 'start') snapshot = machine.getInitialSnapshot(scope, event.input);
    else if (kind !== 'wait') deliver(timer?.to ?? 'self', event);
    while (effects.length > 0 || (mailbox.length > 0 && snapshot.status === 'active')) {
      if (effects.length === 0) snapshot = machine.transition(snapshot, mailbox.shift(), scope);
      for (const { type, params } of effects.splice(0)) {
        if (type === 'xstate.cancel') timers = timers.filter(({ id }) => id !== params.sendId);
        if (type !== 'xstate.sendTo' && type !== 'xstate.raise') continue;
        const { id, event, delay, to = self } = params;
        if (delay > MAX_DELAY) throw new Error(`the delay of ${event.type} would fire at once`);
        const due = now + Math.max(0, delay);
        if (typeof delay === 'number') addTimer(timers, { id, event, to: to.id, due });
        else if (type === 'xstate.sendTo') deliver(to.id, event);
      }
    }
  } catch (error) {
    snapshot = { ...snapshot, status: 'error', error } as AnyMachineSnapshot;
  }
  const ended = childrenOf(from?.snapshot).filter(
    (it) => from!.ended.includes(it) || (kind === 'end' && it.id === event.actorId),
  );
  return Object.assign(stepOf(from, cause, snapshot, now, sent), { cause, timers, ended, taken });
}

/** All that may happen after a step. */
export function causesAfter(step: ModelStep, plan: AnyPlan): Cause[] {
  const { snapshot, now, timers } = step;
  if (snapshot.status !== 'active') return [];
  const heard: string[] = snapshot._nodes.flatMap((node) => [...node.transitions.keys()]);
  const listensFor = ({ type }) =>
    heard.some((it) => (it.endsWith('*') ? `${type}.`.startsWith(it.slice(0, -1)) : it === type));
  const resolve = (it, input?) => (typeof it === 'function' ? it(snapshot, now, input) : it);

  function endsOf({ id, src, input }: Child, status: string, key: string, table, fallback) {
    const event = { type: `xstate.${status}.actor.${id}`, actorId: id };
    const samples = resolve(table?.[id] ?? table?.[src], input);
    return (samples ?? (listensFor(event) ? [fallback] : [])).map((it) => ({
      ...event,
      [key]: it,
    }));
  }
  const samples = (plan.events ?? [])
    .flatMap((sample) => resolve(sample) ?? [])
    .map((sample) => (typeof sample === 'string' ? { type: sample } : sample));
  const ends = liveChildren(step).flatMap((child) => [
    ...endsOf(describe(child), 'done', 'output', plan.outputs, undefined),
    ...endsOf(describe(child), 'error', 'error', plan.errors, FAILURE),
  ]);
  return [
    ...samples.filter(listensFor).map((event): Cause => ({ kind: 'send', event })),
    ...ends.map((event): Cause => ({ kind: 'end', event })),
    ...timers.map((timer): Cause => ({ kind: 'timer', event: timer.event, timer })),
    ...(plan.waits ?? []).map((ms): Cause => ({
      kind: 'wait',
      event: { type: 'time.passed', ms },
    })),
  ];
}
