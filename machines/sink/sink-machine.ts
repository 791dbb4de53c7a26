import { and, assertEvent, assign, raise, sendParent, setup, stateIn } from 'xstate';
import { logLine, reasonOf } from '../announce.js';
import type { Announcement, LogLevel } from '../notice.js';
import { outputOf, requiredActor } from '../required-actor.js';
import { backOff, HOUR, SECOND } from '../time.js';
import { afterProbe, QUEUE_LIMIT, withNotice, withoutLeastImportant } from './sink-queue.js';
import type { Delivery, Receipt, SinkContext, SinkEvent, SinkInput } from './sink-types.js';

type Args = { context: SinkContext; event: SinkEvent };

const SATURATED = `has ${QUEUE_LIMIT} events waiting, and now drops some, low-priority ones first.`;

function eventOf(receipt: Receipt): SinkEvent {
  return { ...receipt, type: `send.${receipt.outcome}` } as SinkEvent;
}

function about({ context }: Args, level: LogLevel, what: string): Announcement {
  return logLine(level, `The ${context.settings.name} sink ${what}`);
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
    hasRetriesLeft: ({ context }) => context.failures < context.settings.retries,
    isExpendable: ({ context }) => context.queue[0]?.expendable === true,
    isDraining: stateIn('#sink.running.lifecycle.draining'),
  },
  delays: {
    timeout: ({ context }) => context.settings.timeoutMs,
    backOff: ({ context }) => backOff(context.failures, SECOND, 30 * SECOND),
    retryAfter: ({ event }) => {
      assertEvent(event, 'send.throttled');
      return Math.min(Math.max(event.retryAfterMs, SECOND), 24 * HOUR);
    },
  },
  actions: {
    enqueue: assign(({ context, event }) => {
      assertEvent(event, 'notice.published');
      return { queue: withNotice(context.queue, event.notice) };
    }),
    makeRoom: assign({ queue: ({ context }) => withoutLeastImportant(context.queue) }),
    applySettings: assign(({ event }) => {
      assertEvent(event, 'settings.changed');
      return { settings: event.settings };
    }),
    countFailure: assign({ failures: ({ context }) => context.failures + 1 }),
    countDrop: assign({ dropped: ({ context }) => context.dropped + 1 }),
    dequeue: assign({ queue: ({ context }) => context.queue.slice(1), failures: 0 }),
    chooseProbe: assign({ probe: ({ context }) => context.queue.at(-1) }),
    dequeueProbe: assign({ queue: ({ context }) => afterProbe(context), failures: 0 }),
    raiseOverflow: raise({ type: 'queue.overflowed' }),
    raiseReceipt: raise((_, receipt: Receipt) => eventOf(receipt)),
    raiseError: raise((_, problem: string) => eventOf({ outcome: 'failed', problem })),
    raiseTimeout: raise(({ context: { settings } }) =>
      eventOf({ outcome: 'failed', problem: `no answer within ${settings.timeoutMs / SECOND} s` }),
    ),
    logDrop: sendParent(({ context, event }) => {
      assertEvent(event, ['send.failed', 'send.refused']);
      const loss = `dropped a ${context.queue[0]?.notice.type} event: ${event.problem}.`;
      if (event.type === 'send.failed') return about({ context, event }, 'warn', loss);
      return about({ context, event }, 'error', `${loss} ${event.fix}`);
    }),
    logOutage: sendParent(({ context, event }) => {
      assertEvent(event, 'send.failed');
      const outage = `is failing: ${event.problem}. Important events are kept until it recovers.`;
      return about({ context, event }, 'warn', outage);
    }),
    logRecovery: sendParent((args) => about(args, 'info', 'works again.')),
    logSaturation: sendParent(({ context }) =>
      logLine('warn', `NotifierSaturated: the ${context.settings.name} sink ${SATURATED}`),
    ),
  },
});

/** One try, which ends in a `send.*` event. Leaving the state aborts the request. */
function attempt(id: 'send' | 'probe'): ReturnType<typeof sink.createStateConfig> {
  return sink.createStateConfig({
    invoke: {
      id,
      src: 'deliver',
      input: ({ context: { settings, queue, probe, now } }) => {
        const entry = id === 'probe' ? probe : queue[0];
        if (!entry) throw new Error('there is nothing to deliver');
        return { sink: settings.name, notice: entry.notice, now: now() };
      },
      onDone: { actions: { type: 'raiseReceipt', params: outputOf } },
      onError: { actions: { type: 'raiseError', params: reasonOf } },
    },
    after: { timeout: { actions: 'raiseTimeout' } },
  });
}

const DROP = { target: 'idle', actions: ['logDrop', 'countDrop', 'dequeue'] } as const;

const delivery = sink.createStateConfig({
  description: 'Works through the queue.',
  initial: 'idle',
  on: { 'settings.changed': { actions: 'applySettings' } },
  states: {
    idle: {
      description: 'Takes the next notice, as soon as there is one.',
      always: [
        { guard: 'hasQueued', target: 'sending' },
        { guard: 'isDraining', target: '#sink.drained' },
      ],
    },
    sending: {
      ...attempt('send'),
      description: 'Tries the oldest notice.',
      on: {
        'send.delivered': { target: 'idle', actions: 'dequeue' },
        'send.refused': DROP,
        'send.throttled': 'throttled',
        'send.failed': [
          { guard: 'hasRetriesLeft', target: 'backingOff', actions: 'countFailure' },
          { guard: 'isExpendable', ...DROP },
          { guard: 'hasOthersQueued', target: 'probing', actions: ['countFailure', 'chooseProbe'] },
          { target: 'backingOff', actions: 'countFailure' },
        ],
      },
    },
    probing: {
      ...attempt('probe'),
      description: 'Tries the newest notice, to tell an outage from one bad notice.',
      on: {
        'send.delivered': { target: 'idle', actions: 'dequeueProbe' },
        'send.throttled': 'throttled',
        'send.*': 'backingOff',
      },
    },
    backingOff: {
      description: 'Waits, twice as long after each failure. A reload or drain ends the wait.',
      after: { backOff: 'sending' },
      on: { 'settings.changed': { target: 'sending', actions: 'applySettings' }, drain: 'sending' },
    },
    throttled: {
      description: 'Waits as long as the destination asked. This uses up no retry.',
      after: { retryAfter: 'sending' },
    },
  },
});

export const sinkMachine = sink.createMachine({
  id: 'sink',
  description: 'Delivers notices to one destination, in order and one at a time.',
  context: ({ input }) => ({ queue: [], dropped: 0, ...input, failures: 0 }),
  initial: 'running',
  states: {
    running: {
      description: 'Takes notices, whatever state its destination is in.',
      type: 'parallel',
      on: {
        'notice.published': [
          {
            guard: and(['isWanted', 'isFull']),
            actions: ['enqueue', 'makeRoom', 'countDrop', 'raiseOverflow'],
          },
          { guard: 'isWanted', actions: 'enqueue' },
        ],
      },
      states: {
        delivery,
        health: {
          description: 'Logs an outage once, not at each try.',
          initial: 'working',
          states: {
            working: {
              description: 'No try has failed since the last delivery.',
              on: { 'send.failed': { target: 'failing', actions: 'logOutage' } },
            },
            failing: {
              description: 'Nothing has been delivered since a try failed.',
              on: { 'send.delivered': { target: 'working', actions: 'logRecovery' } },
            },
          },
        },
        backlog: {
          description: 'Logs a full queue once, not at each drop.',
          initial: 'normal',
          states: {
            normal: {
              description: 'The queue has room.',
              on: { 'queue.overflowed': { target: 'saturated', actions: 'logSaturation' } },
            },
            saturated: {
              description: 'The queue overflowed, and is still more than half full.',
              always: { guard: 'isHalfEmpty', target: 'normal' },
            },
          },
        },
        lifecycle: {
          description: 'Whether it stops once the queue is empty.',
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
