import { createActor, type AnyActorLogic, type AnyEventObject, type AnyStateMachine } from 'xstate';
import type { InputFrom, InspectionEvent } from 'xstate';
import type { Notice } from '../../../machines/notice.js';
import type { AnyPlan } from './plan.js';

/** What `now()` returns when a machine under test starts. */
export const START = Date.UTC(2026, 0, 5, 12);

type Inspect = (event: InspectionEvent) => void;

/** An actor that does nothing until it is told to end. Its snapshot shows its `input`. */
function stubActor(show?: (input: never) => object): AnyActorLogic {
  return {
    getInitialSnapshot: ({ self }, input) => {
      // `onSnapshot` gets only sample events, so that the graph knows of each.
      Object.assign(self, { _syncSnapshot: false });
      return { ...show?.(input as never), status: 'active', input };
    },
    transition: (snapshot, { type, end }) =>
      type === 'stub.end' ? { ...snapshot, ...end } : snapshot,
    getPersistedSnapshot: (snapshot) => snapshot,
  };
}

/** The machine with a stub for every actor that its `setup()` names. */
export function withStubs<Machine extends AnyStateMachine>(
  machine: Machine,
  shown: AnyPlan['childSnapshots'] = {},
): Machine {
  const stubs = Object.keys(machine.implementations.actors).map((it) => [it, stubActor(shown[it])]);
  return machine.provide({ actors: Object.fromEntries(stubs) }) as Machine;
}

/** Keeps timers in the order that they fire. */
export function addTimer<Timer extends { due: number }>(timers: Timer[], timer: Timer): Timer {
  timers.splice(timers.findLastIndex(({ due }) => due <= timer.due) + 1, 0, timer);
  return timer;
}

/**
 * Runs a real actor under a parent that keeps what it is told. Unlike XState's `SimulatedClock`,
 * the clock fires timers one by one, each at the time that it is due.
 */
export function startActor<Machine extends AnyStateMachine>(
  machine: Machine,
  inputOf: (now: () => number) => InputFrom<Machine>,
  { time = { now: START }, inspect }: { time?: { now: number }; inspect?: Inspect } = {},
) {
  let timers: { due: number; fire: () => void }[] = [];
  const clock = {
    setTimeout: (fire, ms) => addTimer(timers, { due: time.now + Math.max(0, ms), fire }),
    clearTimeout: (timer) => (timers = timers.filter((it) => it !== timer)),
  };
  const heard: AnyEventObject[] = [];
  const logic = { ...stubActor(), transition: (snapshot, event) => (heard.push(event), snapshot) };
  const parent = createActor(logic, { id: 'parent', clock, inspect }).start();
  const input = inputOf(() => time.now);
  const actor = createActor(machine, { id: 'self', parent, input } as never).start();
  const end = (id: string, end) => actor.getSnapshot().children[id].send({ type: 'stub.end', end });
  function fireNextTimer(): void {
    time.now = timers[0]!.due;
    timers.shift()!.fire();
  }
  return {
    actor,
    heard,
    fireNextTimer,
    now: () => time.now,
    notices: (): Notice[] => heard.flatMap((event) => event.notice ?? []),
    finish: (id: string, output?: unknown) => end(id, { status: 'done', output }),
    fail: (id: string, error: unknown) => end(id, { status: 'error', error }),
    pass(ms: number): void {
      const until = time.now + ms;
      while (timers[0] && timers[0].due <= until) fireNextTimer();
      time.now = until;
    },
  };
}
