import type { AnyActorRef } from 'xstate';
import type { Ending, Moment, Step, Timer } from './moment.js';
import type { AnyPlan } from './plan.js';
import { listenerOf } from './transitions.js';

/** An edge of the graph: a step, or a wait through all the timers that come before its end. */
export type Move = Step | { type: 'await'; timer: Timer } | { type: 'wait'; ms: number };

const SAMPLE_ERROR = new Error('a sample failure');

export function liveChildren({ snapshot, ended }: Moment): AnyActorRef[] {
  return Object.values<AnyActorRef>(snapshot.children).filter((child) => !ended.includes(child));
}

/** All that may happen next. */
export function movesFrom(moment: Moment, plan: AnyPlan): Move[] {
  const { snapshot, now, timers } = moment;
  if (snapshot.status !== 'active') return [];
  const listensFor = listenerOf(snapshot);

  const events = (plan.events ?? [])
    .flatMap((sample) => (typeof sample === 'function' ? (sample(snapshot, now) ?? []) : sample))
    .map((sample) => (typeof sample === 'string' ? { type: sample } : sample))
    .filter(({ type }) => listensFor(type));

  function samplesFor(child: AnyActorRef, table: AnyPlan['outputs']): unknown[] | undefined {
    const samples = table?.[child.id] ?? table?.[child.src as string];
    return typeof samples === 'function'
      ? samples(snapshot, now, child.getSnapshot().input as never)
      : samples;
  }

  function endingsOf(child: AnyActorRef): Ending[] {
    const outputs =
      samplesFor(child, plan.outputs) ??
      (listensFor(`xstate.done.actor.${child.id}`) ? [undefined] : []);
    const errors =
      samplesFor(child, plan.errors) ??
      (listensFor(`xstate.error.actor.${child.id}`) ? [SAMPLE_ERROR] : []);
    return [
      ...outputs.map((output): Ending => ({ status: 'done', output })),
      ...errors.map((error): Ending => ({ status: 'error', error })),
    ];
  }

  return [
    ...events.map((event): Move => ({ type: 'send', event })),
    ...liveChildren(moment).flatMap((child) =>
      endingsOf(child).map((ending): Move => ({ type: 'settle', child: child.id, ending })),
    ),
    ...timers.map((timer): Move => ({ type: 'await', timer })),
    ...(plan.waits ?? []).map((ms): Move => ({ type: 'wait', ms })),
  ];
}
