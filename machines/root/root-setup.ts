import { isDeepStrictEqual } from 'node:util';
import { assertEvent, assign, enqueueActions, sendTo, setup, type AnyEventObject } from 'xstate';
import { messageOf, remark } from '../announce.js';
import type { DatedNotice, LogLevel } from '../notice.js';
import { provided, providedListener } from '../provided.js';
import type { LaunchSignalled } from '../session/session-types.js';
import { isoTime, MINUTE, SECOND } from '../time.js';
import { childMachines, childrenOf, REPORTING } from './children.js';
import { withoutChild, withPicks, withSnapshot, withTaskActors, type Board } from './reports.js';
import type {
  DeskEvent,
  Facts,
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

export type WatcherEvent = { type: 'board.changed'; board: Board };

export type JournalEvent =
  | WatcherEvent
  | { type: 'notice.published'; notice: DatedNotice }
  | { type: 'remark.made'; level: LogLevel; message: string }
  | { type: 'phase.reached'; phase: Phase };

function recentCrashes({ crashes, now }: RootContext): number[] {
  return crashes.filter((at) => now() - at < CRASH_WINDOW);
}

function forgetting(briefed: RootContext['briefed'], id: string): RootContext['briefed'] {
  return Object.fromEntries(Object.entries(briefed).filter(([child]) => child !== id));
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
    /** Rejects with what the operator must mend before the daemon can run at all. */
    checkTools: provided<void>('checkTools'),
    /** Reads `state.json`, and adds what tmux and the inboxes know that it does not. */
    recover: provided<Facts>('recover'),
    openHttp: provided<void>('openHttp'),
    closeHttp: provided<void>('closeHttp'),
    /** Replays what was spooled meanwhile, then resolves with a first look at the panes. */
    catchUp: provided<LaunchSignalled[]>('catchUp'),
    reload: provided<{ settings: Settings; needsRestart: string[] }>('reload'),
    persist: provided<void>('persist'),
    /** Hooks, transcripts, processes, inboxes and the clock. A crashed child cannot leak them. */
    watchers: providedListener<WatcherEvent>('watchers'),
    /** The log, the history, and whoever follows them: live clients and systemd. */
    journal: providedListener<JournalEvent>('journal'),
    /** Carries out the operations of the API. */
    desk: providedListener<DeskEvent>('desk'),
  },

  delays: {
    stepDeadline: 5 * SECOND,
    swapDeadline: ({ context }) => context.settings.swapDeadlineMs,
    watchdog: ({ context }) => (context.watchdogMs ?? 0) / 2,
  },

  guards: {
    hasWatchdog: ({ context }) => context.watchdogMs !== null,
    isChild: ({ context, event }) => 'actorId' in event && event.actorId in context.briefed,
    mayRestartChild: ({ context, event }) =>
      'actorId' in event &&
      event.actorId in context.briefed &&
      recentCrashes(context).length < CRASH_BUDGET,
    hasEnded: ({ context }, id: string) => !(id in context.briefed),
    hasFailed: ({ context }) => context.failure !== null,
    switcherRests: ({ context }) =>
      !('switcher' in context.briefed) || context.reports.switcher?.dormant === true,
  },

  actions: {
    /** Starts the children that are missing, briefs those that are behind, and stops the rest. */
    supervise: enqueueActions(({ context, enqueue }) => {
      const briefed: RootContext['briefed'] = {};
      for (const { kind, id, input } of childrenOf(context)) {
        const { briefing } = input;
        const last = context.briefed[id];
        briefed[id] = briefing;
        if (last === undefined) {
          enqueue.spawnChild(kind, {
            id,
            input: input as never,
            syncSnapshot: REPORTING.includes(kind),
          });
        } else if (!isDeepStrictEqual(last, briefing)) {
          enqueue.sendTo(id, { type: 'briefing.changed', briefing });
        }
      }
      for (const id of Object.keys(context.briefed)) if (!(id in briefed)) enqueue.stopChild(id);
      enqueue.assign({ briefed });
    }),
    /** Sends to a child if it is alive; `sendTo` a missing one would crash the root. */
    tell: enqueueActions(
      ({ context, enqueue }, { to, event }: { to: string; event: AnyEventObject }) => {
        if (to in context.briefed) enqueue.sendTo(to, event);
      },
    ),
    shareBoard: enqueueActions(({ context: { facts, reports, briefed, stage }, enqueue }) => {
      const changed: WatcherEvent = { type: 'board.changed', board: { facts, reports } };
      if (stage !== 'closing') enqueue.sendTo('watchers', changed);
      enqueue.sendTo('journal', changed);
      if ('scribe' in briefed) enqueue.sendTo('scribe', { type: 'facts.changed' });
    }),
    enterStage: assign((_, stage: RootContext['stage']) => ({ stage })),
    /** Also one that was not running yet, or that would not end: its step does not come again. */
    retire: assign(({ context }, id: string) => ({ retired: [...context.retired, id] })),
    takeFacts: assign(({ context: { reports } }, facts: Facts) =>
      withTaskActors({ facts, reports }),
    ),
    takeSettings: enqueueActions(
      ({ enqueue }, { settings, needsRestart }: { settings: Settings; needsRestart: string[] }) => {
        enqueue.assign({ settings });
        enqueue.raise(
          needsRestart.length === 0
            ? remark('info', 'Reloaded the configuration.')
            : remark(
                'warn',
                `Reloaded the configuration. These need a restart: ${needsRestart.join(', ')}.`,
              ),
        );
      },
    ),

    takeSnapshot: enqueueActions(({ context, event, enqueue }) => {
      assertEvent(event, 'xstate.snapshot.*');
      const board =
        event.type.slice('xstate.snapshot.'.length) in context.briefed
          ? withSnapshot(context, event.snapshot)
          : null;
      if (!board) return;
      enqueue.assign(board);
      enqueue.raise({ type: 'board.changed' });
    }),
    takePicks: assign(({ context, event }) => {
      assertEvent(event, 'tasks.picked');
      return withPicks(context, event.picks, context.now());
    }),
    buryChild: enqueueActions(({ context, event, enqueue }) => {
      assertEvent(event, 'xstate.done.actor.*');
      const { actorId: id } = event;
      enqueue.stopChild(id);
      enqueue.assign({
        briefed: forgetting(context.briefed, id),
        ...(withoutChild(context, id) ?? { retired: [...context.retired, id] }),
      });
    }),
    /** Its facts are still on the board, so `supervise` starts its successor from them. */
    dropCrashedChild: enqueueActions(({ context, event, enqueue }) => {
      assertEvent(event, 'xstate.error.actor.*');
      enqueue.stopChild(event.actorId);
      enqueue.assign({
        briefed: forgetting(context.briefed, event.actorId),
        crashes: [...recentCrashes(context), context.now()],
      });
      enqueue.raise(
        remark(
          'error',
          `The ${event.actorId} actor crashed and is restarted: ${messageOf(event.error)}`,
        ),
      );
    }),
    giveUpOnChild: enqueueActions(({ context, event, enqueue }) => {
      assertEvent(event, 'xstate.error.actor.*');
      enqueue.assign({
        retired: [...context.retired, event.actorId],
        failure: context.failure ?? { error: event.error },
      });
      enqueue.raise(
        remark(
          'error',
          `The ${event.actorId} actor crashed once too often: ${messageOf(event.error)}`,
        ),
      );
    }),
    fail: assign(({ context }, error: unknown) => ({ failure: context.failure ?? { error } })),

    routeToSession: enqueueActions(({ context, event, enqueue }) => {
      assertEvent(event, 'launch.signalled');
      const owner = Object.values(context.reports.sessions).find(
        ({ facts }) => facts.launch?.id === event.launchId,
      );
      const id = `session:${owner?.name}`;
      if (owner && id in context.briefed) enqueue.sendTo(id, event.signal);
    }),
    routeFirstLooks: enqueueActions(({ enqueue }, signals: LaunchSignalled[]) => {
      for (const signal of signals) enqueue.raise(signal);
    }),
    tellOfJump: enqueueActions(({ context, event, enqueue }) => {
      assertEvent(event, 'clock.jumped');
      for (const id of Object.keys(context.briefed)) enqueue.sendTo(id, event);
      enqueue.raise(
        remark(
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
      if ('notifier' in context.briefed) enqueue.sendTo('notifier', published);
    }),
    toJournal: sendTo('journal', ({ event }) => event),
    toDesk: sendTo('desk', ({ event }) => event),
    log: sendTo('journal', (_, { level, message }: { level: LogLevel; message: string }) =>
      remark(level, message),
    ),
    announcePhase: sendTo('journal', (_, phase: Phase) => ({ type: 'phase.reached', phase })),
  },
});
