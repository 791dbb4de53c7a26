import { assertEvent, enqueueActions, sendParent, setup } from 'xstate';
import { messageOf, logLine } from '../announce.js';
import type { Announcement } from '../notice.js';
import { sinkMachine } from '../sink/sink-machine.js';
import type { NotifierContext, NotifierEvent, NotifierInput, SinkRef } from './notifier-types.js';

export const DRAIN_DEADLINE_MS = 3000;
export const MAX_RESTARTS = 5;

/** How many notices each sink has given up on, whatever the reason. */
export function droppedBySink({ context }: { context: NotifierContext }): Record<string, number> {
  return Object.fromEntries(
    context.sinks.map((sink) => [sink.id, sink.getSnapshot().context.dropped]),
  );
}

/** The child whose end `event` announces, unless a reload has removed it since. */
function endedSink({ sinks }: NotifierContext, event: NotifierEvent): SinkRef | undefined {
  return sinks.find(({ id }) => 'actorId' in event && id === event.actorId);
}

function crashOf(event: NotifierEvent, outcome: string): Announcement {
  assertEvent(event, 'xstate.error.actor.*');
  const cause = messageOf(event.error);
  return logLine('error', `The ${event.actorId} sink crashed: ${cause}. ${outcome}`);
}

function lossesOf(sinks: SinkRef[]): Announcement[] {
  return sinks.flatMap((sink) => {
    const left = sink.getSnapshot().context.queue.length;
    const message = `The ${sink.id} sink stopped. Events left undelivered: ${left}.`;
    return left > 0 ? logLine('warn', message) : [];
  });
}

export const notifierMachine = setup({
  types: {
    context: {} as NotifierContext,
    events: {} as NotifierEvent,
    input: {} as NotifierInput,
  },
  actors: { sink: sinkMachine },
  guards: {
    mayRestart: ({ context, event }) =>
      'actorId' in event && (context.restarts[event.actorId] ?? 0) < MAX_RESTARTS,
    hasNoSinks: ({ context }) => context.sinks.length === 0,
  },
  delays: { drainDeadline: DRAIN_DEADLINE_MS },
  actions: {
    sendToSinks: enqueueActions(({ context, event, enqueue }) => {
      assertEvent(event, ['notice.published', 'drain']);
      for (const sink of context.sinks) enqueue.sendTo(sink, event);
    }),
    /** A sink that stays keeps its actor, and so its queue. */
    applySinks: enqueueActions(({ context, event, enqueue }) => {
      assertEvent(event, 'desired.changed');
      const names: string[] = event.desired.sinks.map(({ name }) => name);
      const removed = context.sinks.filter(({ id }) => !names.includes(id));
      for (const loss of lossesOf(removed)) enqueue.sendParent(loss);
      for (const sink of removed) enqueue.stopChild(sink);

      const kept = context.sinks.filter((sink) => !removed.includes(sink));
      enqueue.assign({ sinks: kept, restarts: {} });
      for (const settings of event.desired.sinks) {
        const sink = kept.find(({ id }) => id === settings.name);
        if (sink) {
          enqueue.sendTo(sink, { type: 'settings.changed', settings });
        } else {
          enqueue.assign(({ context: { sinks, now }, spawn }) => ({
            sinks: [...sinks, spawn('sink', { id: settings.name, input: { settings, now } })],
          }));
        }
      }
    }),
    /** The new actor keeps the queue, except for the notice being sent, which may be the cause. */
    restartSink: enqueueActions(({ context, event, enqueue }) => {
      const crashed = endedSink(context, event);
      if (!crashed) return;
      const { id } = crashed;
      const { settings, now, queue, dropped } = crashed.getSnapshot().context;
      const lost = Math.min(queue.length, 1);
      const input = { settings, now, queue: queue.slice(lost), dropped: dropped + lost };
      enqueue.stopChild(crashed);
      enqueue.assign(({ spawn }) => ({
        sinks: context.sinks.map((it) => (it === crashed ? spawn('sink', { id, input }) : it)),
        restarts: { ...context.restarts, [id]: (context.restarts[id] ?? 0) + 1 },
      }));
    }),
    forgetSink: enqueueActions(({ context, event, enqueue }) => {
      const ended = endedSink(context, event);
      if (!ended) return;
      for (const loss of lossesOf([ended])) enqueue.sendParent(loss);
      enqueue.stopChild(ended);
      enqueue.assign({ sinks: context.sinks.filter((sink) => sink !== ended) });
    }),
    forward: sendParent(({ event }) => event),
    logRestart: sendParent(({ event }) => crashOf(event, 'It was restarted.')),
    logShutOff: sendParent(({ event }) =>
      crashOf(event, 'It stays off until a reload or restart.'),
    ),
    logLosses: enqueueActions(({ context, enqueue }) => {
      for (const loss of lossesOf(context.sinks)) enqueue.sendParent(loss);
    }),
  },
}).createMachine({
  id: 'notifier',
  description: 'Runs one actor for each sink, so that nothing waits for a slow one.',
  context: ({ input: { desired, now }, spawn }) => ({
    now,
    sinks: desired.sinks.map((settings) =>
      spawn('sink', { id: settings.name, input: { settings, now } }),
    ),
    restarts: {},
  }),
  on: {
    'notice.published': { actions: 'sendToSinks' },
    'log.written': { actions: 'forward' },
    'xstate.error.actor.*': { actions: ['logShutOff', 'forgetSink'] },
  },
  initial: 'running',
  states: {
    running: {
      description: 'Feeds the sinks, and restarts one that crashes, within a budget.',
      on: {
        'desired.changed': { actions: 'applySinks' },
        'xstate.error.actor.*': { guard: 'mayRestart', actions: ['logRestart', 'restartSink'] },
        drain: { target: 'draining', actions: 'sendToSinks' },
      },
    },
    draining: {
      description: 'Gives the sinks a few seconds to empty their queues.',
      on: { 'xstate.done.actor.*': { actions: 'forgetSink' } },
      always: { guard: 'hasNoSinks', target: 'stopped' },
      after: { drainDeadline: { target: 'stopped', actions: 'logLosses' } },
    },
    stopped: { description: 'Every sink has ended.', type: 'final' },
  },
});
