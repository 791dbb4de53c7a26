import { isDeepStrictEqual } from 'node:util';
import {
  assertEvent,
  assign,
  enqueueActions,
  sendTo,
  setup,
  type AnyActorRef,
  type AnyEventObject,
} from 'xstate';
import { messageOf, logLine } from '../announce.js';
import type { DatedNotice, LogLevel } from '../notice.js';
import { requiredActor, requiredListener } from '../required-actor.js';
import type { LaunchSignalled } from '../session/session-types.js';
import { isoTime, MINUTE, SECOND } from '../time.js';
import { childMachines, childrenOf, HAS_STATUS, type Stage } from './children.js';
import {
  without,
  withoutChild,
  withPicks,
  withSnapshot,
  withTaskActors,
  type Registry,
} from './registry.js';
import type {
  CommandHandlerEvent,
  PersistedState,
  Phase,
  RootContext,
  RootEvent,
  RootInput,
  RootOutput,
  Settings,
} from './root-types.js';

/** More crashes than this within the window mean that restarting does not help. */
const CRASH_BUDGET = 5;
const CRASH_WINDOW = MINUTE;

export type WatcherEvent = { type: 'registry.changed'; registry: Registry };

export type JournalEvent =
  | WatcherEvent
  | { type: 'notice.published'; notice: DatedNotice }
  | { type: 'log.written'; level: LogLevel; message: string }
  | { type: 'phase.reached'; phase: Phase };

function recentCrashes({ crashes, now }: RootContext): number[] {
  return crashes.filter((at) => now() - at < CRASH_WINDOW);
}

function childrenOfActor(actor: AnyActorRef | undefined): Record<string, AnyActorRef> {
  return (actor?.getSnapshot() as { children?: Record<string, AnyActorRef> })?.children ?? {};
}

function stopChildrenOf(actor: AnyActorRef | undefined): void {
  for (const child of Object.values(childrenOfActor(actor))) {
    stopChildrenOf(child);
    child.send({ type: 'xstate.stop' });
  }
}

export const rootSetup = setup({
  types: {
    context: {} as RootContext,
    events: {} as RootEvent,
    input: {} as RootInput,
    output: {} as RootOutput,
  },

  actors: {
    ...childMachines,
    /** Rejects with what the operator must fix before the daemon can run at all. */
    checkTools: requiredActor<void>('checkTools'),
    /** Reads `state.json`, and adds what tmux and the inboxes know that it does not. */
    recover: requiredActor<PersistedState>('recover'),
    openHttp: requiredActor<void>('openHttp'),
    closeHttp: requiredActor<void>('closeHttp'),
    /** Replays what was spooled meanwhile, then resolves with a first snapshot of each pane. */
    catchUp: requiredActor<LaunchSignalled[]>('catchUp'),
    reload: requiredActor<{ settings: Settings; needsRestart: string[] }>('reload'),
    persist: requiredActor<void>('persist'),
    /** Hooks, transcripts, processes, inboxes and the clock. A crashed child cannot leak them. */
    watchers: requiredListener<WatcherEvent>('watchers'),
    /** The log, the history, and whoever follows them: live clients and systemd. */
    journal: requiredListener<JournalEvent>('journal'),
    /** Carries out the operations of the API. */
    commands: requiredListener<CommandHandlerEvent>('commands'),
  },

  delays: {
    stepTimeout: 5 * SECOND,
    swapTimeout: ({ context }) => context.settings.swapDeadlineMs,
    watchdog: ({ context }) => (context.watchdogMs ?? 0) / 2,
  },

  guards: {
    hasWatchdog: ({ context }) => context.watchdogMs !== null,
    isChild: ({ context, event }) => 'actorId' in event && event.actorId in context.children,
    mayRestartChild: ({ context, event }) =>
      'actorId' in event &&
      event.actorId in context.children &&
      recentCrashes(context).length < CRASH_BUDGET,
    hasEnded: ({ context }, id: string) => !(id in context.children),
    hasFailed: ({ context }) => context.failure !== null,
    switcherIsOff: ({ context }) =>
      !('switcher' in context.children) || context.statuses.switcher?.isOff === true,
  },

  actions: {
    /** Starts the children that are missing, sends each desired state that changed, and stops the rest. */
    reconcile: enqueueActions(({ context, enqueue }, stage: Stage) => {
      const children: RootContext['children'] = {};
      for (const { kind, id, input } of childrenOf(context, stage)) {
        const { desired } = input;
        const last = context.children[id];
        children[id] = desired;
        if (last === undefined) {
          enqueue.spawnChild(kind, {
            id,
            input: input as never,
            syncSnapshot: HAS_STATUS.includes(kind),
          });
        } else if (!isDeepStrictEqual(last, desired)) {
          enqueue.sendTo(id, { type: 'desired.changed', desired });
        }
      }
      for (const id of Object.keys(context.children)) if (!(id in children)) enqueue.stopChild(id);
      enqueue.assign({ children });
    }),
    /** Sends to a child if it is alive; `sendTo` a missing one would crash the root. */
    tell: enqueueActions(
      ({ context, enqueue }, { to, event }: { to: string; event: AnyEventObject }) => {
        if (to in context.children) enqueue.sendTo(to, event);
      },
    ),
    share: enqueueActions(({ context: { persisted, statuses, children }, enqueue }) => {
      const changed: WatcherEvent = {
        type: 'registry.changed',
        registry: { persisted, statuses },
      };
      enqueue.sendTo('watchers', changed);
      enqueue.sendTo('journal', changed);
      if ('persister' in children) enqueue.sendTo('persister', { type: 'persisted.changed' });
    }),
    /** Also one that was not running yet, or that would not end: its step does not come again. */
    retire: assign(({ context }, id: string) => ({ retired: [...context.retired, id] })),
    setPersisted: assign(({ context: { statuses } }, persisted: PersistedState) =>
      withTaskActors({ persisted, statuses }),
    ),
    setSettings: enqueueActions(
      ({ enqueue }, { settings, needsRestart }: { settings: Settings; needsRestart: string[] }) => {
        enqueue.assign({ settings });
        enqueue.raise({ type: 'registry.changed' });
        enqueue.raise(
          needsRestart.length === 0
            ? logLine('info', 'Reloaded the configuration.')
            : logLine(
                'warn',
                `Reloaded the configuration. These need a restart: ${needsRestart.join(', ')}.`,
              ),
        );
      },
    ),

    recordStatus: enqueueActions(({ context, event, enqueue }) => {
      assertEvent(event, 'xstate.snapshot.*');
      const registry =
        event.type.slice('xstate.snapshot.'.length) in context.children
          ? withSnapshot(context, event.snapshot)
          : null;
      if (!registry) return;
      enqueue.assign(registry);
      enqueue.raise({ type: 'registry.changed' });
    }),
    addTasks: assign(({ context, event }) => {
      assertEvent(event, 'tasks.picked');
      return withPicks(context, event.picks, context.now());
    }),
    removeChild: enqueueActions(({ context, event, enqueue }) => {
      assertEvent(event, 'xstate.done.actor.*');
      const { actorId: id } = event;
      enqueue.stopChild(id);
      enqueue.assign({
        children: without(context.children, id),
        ...(withoutChild(context, id) ?? { retired: [...context.retired, id] }),
      });
      enqueue.raise({ type: 'registry.changed' });
    }),
    /** Its persisted state is still in the registry, so `reconcile` starts a successor from that. */
    restartChild: enqueueActions(({ context, event, enqueue }) => {
      assertEvent(event, 'xstate.error.actor.*');
      enqueue.stopChild(event.actorId);
      enqueue.assign({
        children: without(context.children, event.actorId),
        crashes: [...recentCrashes(context), context.now()],
      });
      enqueue.raise({ type: 'registry.changed' });
      enqueue.raise(
        logLine(
          'error',
          `The ${event.actorId} actor crashed and is restarted: ${messageOf(event.error)}`,
        ),
      );
    }),
    /** XState leaves the children of an actor that has crashed running. */
    stopOrphans: ({ self, event }) => {
      assertEvent(event, 'xstate.error.actor.*');
      stopChildrenOf(childrenOfActor(self)[event.actorId]);
    },
    giveUpOnChild: enqueueActions(({ context, event, enqueue }) => {
      assertEvent(event, 'xstate.error.actor.*');
      enqueue.assign({
        retired: [...context.retired, event.actorId],
        failure: context.failure ?? { error: event.error },
      });
      enqueue.raise({ type: 'registry.changed' });
      enqueue.raise(
        logLine(
          'error',
          `The ${event.actorId} actor crashed once too often: ${messageOf(event.error)}`,
        ),
      );
    }),
    fail: assign(({ context }, error: unknown) => ({ failure: context.failure ?? { error } })),

    tellSession: enqueueActions(({ context, event, enqueue }) => {
      assertEvent(event, 'launch.signalled');
      const owner = Object.values(context.statuses.sessions).find(
        ({ persisted }) => persisted.launch?.id === event.launchId,
      );
      const id = `session:${owner?.name}`;
      if (owner && id in context.children) enqueue.sendTo(id, event.signal);
    }),
    raiseAll: enqueueActions(({ enqueue }, signals: LaunchSignalled[]) => {
      for (const signal of signals) enqueue.raise(signal);
    }),
    tellOfJump: enqueueActions(({ context, event, enqueue }) => {
      assertEvent(event, 'clock.jumped');
      for (const id of Object.keys(context.children)) enqueue.sendTo(id, event);
      enqueue.raise(
        logLine(
          'warn',
          `The clock jumped by ${Math.round(event.byMs / SECOND)} s, as after a suspend. Resets are timed afresh.`,
        ),
      );
    }),
    publishNotice: enqueueActions(({ context, event, enqueue }) => {
      assertEvent(event, 'notice.raised');
      const published = {
        type: 'notice.published',
        notice: { ...event.notice, at: isoTime(context.now()) },
      } as const;
      enqueue.sendTo('journal', published);
      if ('notifier' in context.children) enqueue.sendTo('notifier', published);
    }),
    toJournal: sendTo('journal', ({ event }) => event),
    toCommandHandler: sendTo('commands', ({ event }) => event),
    log: sendTo('journal', (_, { level, message }: { level: LogLevel; message: string }) =>
      logLine(level, message),
    ),
    announcePhase: sendTo('journal', (_, phase: Phase) => ({ type: 'phase.reached', phase })),
  },
});
