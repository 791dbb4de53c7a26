import { and, assertEvent, assign, raise, sendParent, setup, stateIn } from 'xstate';
import { messageOf, logLine } from '../announce.js';
import { requiredActor } from '../required-actor.js';
import {
  afterProbe,
  QUEUE_LIMIT,
  withNotice,
  withoutLeastImportant,
  type Entry,
} from './sink-queue.js';
import type { Delivery, Receipt, SinkContext, SinkEvent, SinkInput } from './sink-types.js';

const FIRST_BACK_OFF_MS = 1000;
const MAX_BACK_OFF_MS = 30_000;
const MAX_RETRY_AFTER_MS = 24 * 3_600_000;

function deliveryOf({ settings, now }: SinkContext, entry: Entry | null | undefined): Delivery {
  if (!entry) throw new Error('there is nothing to deliver');
  return { sink: settings.name, notice: entry.notice, now: now() };
}

function problemOf({ receipt }: SinkContext): string {
  return receipt && 'problem' in receipt ? receipt.problem : '';
}

function lossOf(context: SinkContext): string {
  const { settings, queue, receipt } = context;
  const fix = receipt?.outcome === 'refused' ? ` ${receipt.fix}` : '';
  return `The ${settings.name} sink dropped a ${queue[0]?.notice.type} event: ${problemOf(context)}.${fix}`;
}

const sink = setup({
  types: { context: {} as SinkContext, events: {} as SinkEvent, input: {} as SinkInput },
  actors: { deliver: requiredActor<Receipt, Delivery>('deliver') },
  guards: {
    isWanted: ({ context, event }) =>
      event.type === 'notice.published' && context.settings.events.includes(event.notice.type),
    isFull: ({ context }) => context.queue.length >= QUEUE_LIMIT,
    isHalfEmpty: ({ context }) => context.queue.length <= QUEUE_LIMIT / 2,
    hasQueued: ({ context }) => context.queue.length > 0,
    hasOthersQueued: ({ context }) => context.queue.length > 1,
    hasRetriesLeft: ({ context }) => context.failures <= context.settings.retries,
    isExpendable: ({ context }) => context.queue[0]?.expendable === true,
    wasDelivered: ({ context }) => context.receipt?.outcome === 'delivered',
    wasRefused: ({ context }) => context.receipt?.outcome === 'refused',
    wasThrottled: ({ context }) => context.receipt?.outcome === 'throttled',
    isDraining: stateIn('#sink.running.shift.draining'),
  },
  delays: {
    timeout: ({ context }) => context.settings.timeoutMs,
    backOff: ({ context }) =>
      Math.min(FIRST_BACK_OFF_MS * 2 ** (context.failures - 1), MAX_BACK_OFF_MS),
    retryAfter: ({ context: { receipt } }) => {
      const asked = receipt?.outcome === 'throttled' ? receipt.retryAfterMs : 0;
      return Math.min(Math.max(asked, FIRST_BACK_OFF_MS), MAX_RETRY_AFTER_MS);
    },
  },
  actions: {
    enqueue: assign(({ context, event }) => {
      assertEvent(event, 'notice.published');
      return { queue: withNotice(context.queue, event.notice) };
    }),
    makeRoom: assign(({ context }) => ({
      queue: withoutLeastImportant(context.queue),
      dropped: context.dropped + 1,
    })),
    applySettings: assign(({ event }) => {
      assertEvent(event, 'settings.changed');
      return { settings: event.settings };
    }),
    keepReceipt: assign((_, receipt: Receipt) => ({ receipt })),
    keepError: assign((_, { error }: { error: unknown }) => ({
      receipt: { outcome: 'failed' as const, problem: messageOf(error) },
    })),
    keepTimeout: assign(({ context }) => ({
      receipt: {
        outcome: 'failed' as const,
        problem: `no answer within ${context.settings.timeoutMs / 1000} s`,
      },
    })),
    countFailure: assign({ failures: ({ context }) => context.failures + 1 }),
    countDrop: assign({ dropped: ({ context }) => context.dropped + 1 }),
    dequeue: assign({ queue: ({ context }) => context.queue.slice(1), failures: 0 }),
    chooseProbe: assign({ probe: ({ context }) => context.queue.at(-1) ?? null }),
    dequeueProbe: assign({
      queue: ({ context }) => afterProbe(context.queue, context.probe),
      failures: 0,
    }),
    raiseOverflow: raise({ type: 'queue.overflowed' }),
    raiseSuccess: raise({ type: 'delivery.succeeded' }),
    raiseFailure: raise(({ context }) => ({
      type: 'delivery.failed' as const,
      problem: problemOf(context),
    })),
    logRefusal: sendParent(({ context }) => logLine('error', lossOf(context))),
    logGivingUp: sendParent(({ context }) => logLine('warn', lossOf(context))),
    logOutage: sendParent(({ context, event }) => {
      assertEvent(event, 'delivery.failed');
      return logLine(
        'warn',
        `The ${context.settings.name} sink is failing: ${event.problem}. Important events are kept until it recovers.`,
      );
    }),
    logRecovery: sendParent(({ context }) =>
      logLine('info', `The ${context.settings.name} sink works again.`),
    ),
    logSaturation: sendParent(({ context }) =>
      logLine(
        'warn',
        `NotifierSaturated: the ${context.settings.name} sink has ${QUEUE_LIMIT} events waiting, and now drops some, low-priority ones first.`,
      ),
    ),
  },
});

/** One try. However it ends, the next state finds a receipt; leaving it aborts the request. */
function attempt(options: {
  description: string;
  id: string;
  entry: (context: SinkContext) => Entry | null | undefined;
  target: string;
}): ReturnType<typeof sink.createStateConfig> {
  const { description, id, entry, target } = options;
  return sink.createStateConfig({
    description,
    invoke: {
      id,
      src: 'deliver',
      input: ({ context }) => deliveryOf(context, entry(context)),
      onDone: { target, actions: { type: 'keepReceipt', params: ({ event }) => event.output } },
      onError: { target, actions: { type: 'keepError', params: ({ event }) => event } },
    },
    after: { timeout: { target, actions: 'keepTimeout' } },
  });
}

/** Delivers notices to one destination, in order and one at a time. */
export const sinkMachine = sink.createMachine({
  id: 'sink',
  context: ({ input }) => ({
    queue: [],
    dropped: 0,
    ...input,
    failures: 0,
    receipt: null,
    probe: null,
  }),
  initial: 'running',
  states: {
    running: {
      description: 'Takes notices, whatever state its destination is in.',
      type: 'parallel',
      on: {
        'notice.published': [
          { guard: and(['isWanted', 'isFull']), actions: ['enqueue', 'makeRoom', 'raiseOverflow'] },
          { guard: 'isWanted', actions: 'enqueue' },
        ],
      },
      states: {
        delivery: {
          description: 'Works through the queue.',
          initial: 'idle',
          on: { 'settings.changed': { actions: 'applySettings' } },
          states: {
            idle: {
              description: 'The queue is empty.',
              always: [
                { guard: 'hasQueued', target: 'sending' },
                { guard: 'isDraining', target: '#sink.drained' },
              ],
            },
            sending: attempt({
              description: 'Tries the oldest notice.',
              id: 'send',
              entry: ({ queue }) => queue[0],
              target: 'sent',
            }),
            sent: {
              description: 'Acts on the receipt.',
              always: [
                { guard: 'wasDelivered', target: 'idle', actions: ['dequeue', 'raiseSuccess'] },
                {
                  guard: 'wasRefused',
                  target: 'idle',
                  actions: ['logRefusal', 'countDrop', 'dequeue'],
                },
                { guard: 'wasThrottled', target: 'throttled' },
                { target: 'failed', actions: ['countFailure', 'raiseFailure'] },
              ],
            },
            failed: {
              description: 'Decides whether the notice is tried again.',
              always: [
                { guard: 'hasRetriesLeft', target: 'backingOff' },
                {
                  guard: 'isExpendable',
                  target: 'idle',
                  actions: ['logGivingUp', 'countDrop', 'dequeue'],
                },
                { guard: 'hasOthersQueued', target: 'probing', actions: 'chooseProbe' },
                { target: 'backingOff' },
              ],
            },
            probing: attempt({
              description: 'Tries the newest notice, to tell an outage from one bad notice.',
              id: 'probe',
              entry: ({ probe }) => probe,
              target: 'probed',
            }),
            probed: {
              description: 'Acts on the receipt of the probe.',
              always: [
                {
                  guard: 'wasDelivered',
                  target: 'idle',
                  actions: ['dequeueProbe', 'raiseSuccess'],
                },
                { guard: 'wasThrottled', target: 'throttled' },
                { target: 'backingOff' },
              ],
            },
            backingOff: {
              description: 'Waits, twice as long after each failure. A reload or drain ends it.',
              after: { backOff: 'sending' },
              on: {
                'settings.changed': { target: 'sending', actions: 'applySettings' },
                drain: 'sending',
              },
            },
            throttled: {
              description: 'Waits as long as the destination asked. This uses up no retry.',
              after: { retryAfter: 'sending' },
            },
          },
        },
        health: {
          description: 'Logs an outage once, not at each try.',
          initial: 'working',
          states: {
            working: {
              description: 'No try has failed since the last delivery.',
              on: { 'delivery.failed': { target: 'failing', actions: 'logOutage' } },
            },
            failing: {
              description: 'Nothing has been delivered since a try failed.',
              on: { 'delivery.succeeded': { target: 'working', actions: 'logRecovery' } },
            },
          },
        },
        backlog: {
          description: 'Logs a full queue once, not at each drop.',
          initial: 'roomy',
          states: {
            roomy: {
              description: 'Every notice has found room.',
              on: { 'queue.overflowed': { target: 'saturated', actions: 'logSaturation' } },
            },
            saturated: {
              description: 'The queue overflowed, and is still more than half full.',
              always: { guard: 'isHalfEmpty', target: 'roomy' },
            },
          },
        },
        shift: {
          description: 'Whether an empty queue is the end.',
          initial: 'open',
          states: {
            open: { description: 'More notices may come.', on: { drain: 'draining' } },
            draining: { description: 'The daemon is stopping.' },
          },
        },
      },
    },
    drained: { description: 'Nothing is left to deliver.', type: 'final' },
  },
});
