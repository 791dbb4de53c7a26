import { assign, enqueueActions, sendParent, setup } from 'xstate';
import { logLine, reasonOf } from '../announce.js';
import { sessionEffects, type CaptureRequest } from '../session/session-effects.js';
import type { LivePaneSnapshot, PaneSnapshot } from '../session/session-types.js';
import { backOff } from '../time.js';

interface Input extends CaptureRequest {
  /** The first wait between captures, which doubles up to the second. */
  backOffMs: [number, number];
  waitsFirst?: boolean;
}

export type PaneEvent =
  { type: 'pane.captured'; snapshot: PaneSnapshot } | { type: 'capture.failed'; reason: string };

/** What a poll or a capture found. `null` if the process is gone, and for any other event. */
export function paneOf(event: { type: string; snapshot?: PaneSnapshot }): LivePaneSnapshot | null {
  return event.snapshot?.gone === false ? event.snapshot : null;
}

export const paneMachine = setup({
  types: {
    context: {} as Input & { waits: number; failures: number },
    events: {} as { type: 'capture.requested' },
    input: {} as Input,
  },
  actors: { capture: sessionEffects.capture },
  guards: { startsAtOnce: ({ context }) => context.waits === 0 },
  delays: { backOff: ({ context }) => backOff(context.waits, ...context.backOffMs) },
  actions: {
    countWait: assign({ waits: ({ context }) => context.waits + 1 }),
    resetFailures: assign({ failures: 0 }),
    report: sendParent((_, snapshot: PaneSnapshot) => ({ type: 'pane.captured', snapshot })),
    reportFailure: enqueueActions(({ context: { session, failures }, enqueue }, reason: string) => {
      enqueue.assign({ failures: failures + 1 });
      if (!failures)
        enqueue.sendParent(logLine('warn', `${session} waits for its pane: ${reason}`));
      enqueue.sendParent({ type: 'capture.failed', reason });
    }),
  },
}).createMachine({
  id: 'pane',
  description: 'Captures one pane again and again, for a machine that waits for it to change.',
  context: ({ input }) => ({ ...input, waits: input.waitsFirst ? 1 : 0, failures: 0 }),
  initial: 'waiting',
  on: { 'capture.requested': '.capturing' },
  states: {
    waiting: {
      description: 'Backs off, since captures take the CPU from what they wait for.',
      always: { guard: 'startsAtOnce', target: 'capturing' },
      after: { backOff: 'capturing' },
    },
    capturing: {
      description: "Reads the pane's text and its process tree.",
      entry: 'countWait',
      invoke: {
        id: 'capture',
        src: 'capture',
        input: ({ context }) => context,
        onDone: {
          target: 'waiting',
          actions: ['resetFailures', { type: 'report', params: ({ event }) => event.output }],
        },
        onError: { target: 'waiting', actions: { type: 'reportFailure', params: reasonOf } },
      },
    },
  },
});
