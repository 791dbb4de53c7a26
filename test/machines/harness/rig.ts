import { createActor, type AnyEventObject, type AnyStateMachine, type InputFrom } from 'xstate';
import type { Notice } from '../../../machines/notice.js';
import { START } from './plan.js';
import { puppet, SETTLE } from './puppet.js';
import { steppingClock } from './stepping-clock.js';

/** Runs a real actor on a simulated clock, under a parent that keeps what it is told. */
export function startActor<Machine extends AnyStateMachine>(
  machine: Machine,
  inputOf: (now: () => number) => InputFrom<Machine>,
) {
  const time = { now: START };
  const clock = steppingClock(time);
  const heard: AnyEventObject[] = [];
  const listener = { ...puppet(), transition: (snapshot, event) => (heard.push(event), snapshot) };
  const parent = createActor(listener, { clock }).start();
  const actor = createActor(machine, { parent, input: inputOf(() => time.now) } as never).start();
  return {
    actor,
    heard,
    now: () => time.now,
    pass: (ms: number) => clock.pass(ms),
    notices: (): Notice[] => heard.flatMap((event) => event.notice ?? []),
    /** Ends the puppet that runs under this id. */
    finish(id: string, output?: unknown): void {
      actor.getSnapshot().children[id].send({ type: SETTLE, ending: { status: 'done', output } });
    },
    fail(id: string, error: Error): void {
      actor.getSnapshot().children[id].send({ type: SETTLE, ending: { status: 'error', error } });
    },
  };
}
