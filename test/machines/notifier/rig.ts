import { createActor, setup, SimulatedClock } from 'xstate';
import type { notifierMachine } from '../../../machines/notifier/notifier-machine.js';
import type { SinkSettings } from '../../../machines/sink/sink-types.js';
import { START } from '../paths/start-actor.js';

/** Runs a notifier on a simulated clock, under a parent that keeps its log lines. */
export function startNotifier(logic: typeof notifierMachine, sinks: SinkSettings[]) {
  const clock = new SimulatedClock();
  const logLines: string[] = [];
  const parent = setup({ actors: { logic } }).createMachine({
    invoke: {
      id: 'notifier',
      src: 'logic',
      input: { desired: { sinks }, now: () => START + clock.now() },
    },
    on: {
      'log.written': { actions: ({ event }) => logLines.push(`${event.level}: ${event.message}`) },
    },
  });
  const root = createActor(parent, { clock }).start();
  const notifier = root.getSnapshot().children.notifier!;
  const sink = (name: string) => notifier.getSnapshot().children[name].getSnapshot();
  return {
    notifier,
    clock,
    logLines,
    deliveryState: (name: string): string => sink(name).value.running.delivery,
    stop: () => root.stop(),
  };
}
