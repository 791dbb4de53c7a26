import { isDeepStrictEqual } from 'node:util';
import type { AnyMachineSnapshot, SnapshotFrom } from 'xstate';
import { breakerStatus } from '../breaker/breaker-status.js';
import { accountStatus } from '../quota/quota-status.js';
import { sessionStatus } from '../session/session-status.js';
import { switcherStatus } from '../switcher/switcher-status.js';
import { persistedTask } from '../task/task-machine.js';
import type { PersistedTask, ScheduledTask } from '../task/task-types.js';
import type { childMachines } from './children.js';
import type { DispatcherStatus, RootContext } from './root-types.js';

export type Registry = Pick<RootContext, 'persisted' | 'statuses'>;

type SnapshotOf<Kind extends keyof typeof childMachines> = SnapshotFrom<
  (typeof childMachines)[Kind]
>;

function dispatcherStatus(snapshot: SnapshotOf<'dispatcher'>): DispatcherStatus {
  const { waiting, waitingIn, dispatched, rescanIsDue } = snapshot.context;
  const isFailing = snapshot.matches({ running: { planner: 'failing' } });
  const state = isFailing ? 'failing' : rescanIsDue ? 'scanning' : 'idle';
  return { state, waiting, waitingIn, dispatched };
}

export function without<Value>(record: Record<string, Value>, key: string): Record<string, Value> {
  return Object.fromEntries(Object.entries(record).filter(([name]) => name !== key));
}

/** The registry after a child's snapshot; `null` when that says nothing new, as most do. */
export function withSnapshot(
  { persisted, statuses }: Registry,
  snapshot: AnyMachineSnapshot,
): Registry | null {
  switch (snapshot.machine.id) {
    case 'quota': {
      const status = accountStatus(snapshot as SnapshotOf<'quota'>);
      if (isDeepStrictEqual(status, statuses.accounts[status.name])) return null;
      return {
        persisted: {
          ...persisted,
          accounts: { ...persisted.accounts, [status.name]: status.persisted },
        },
        statuses: { ...statuses, accounts: { ...statuses.accounts, [status.name]: status } },
      };
    }
    case 'session': {
      const status = sessionStatus(snapshot as SnapshotOf<'session'>);
      if (isDeepStrictEqual(status, statuses.sessions[status.name])) return null;
      return {
        persisted: {
          ...persisted,
          sessions: { ...persisted.sessions, [status.name]: status.persisted },
        },
        statuses: { ...statuses, sessions: { ...statuses.sessions, [status.name]: status } },
      };
    }
    case 'switcher': {
      const switcher = switcherStatus(snapshot as SnapshotOf<'switcher'>);
      if (isDeepStrictEqual(switcher, statuses.switcher)) return null;
      return {
        persisted: { ...persisted, switcher: switcher.persisted },
        statuses: { ...statuses, switcher },
      };
    }
    case 'breaker': {
      const breaker = breakerStatus(snapshot as SnapshotOf<'breaker'>);
      if (isDeepStrictEqual(breaker, statuses.breaker)) return null;
      return {
        persisted: { ...persisted, breaker: breaker.persisted },
        statuses: { ...statuses, breaker },
      };
    }
    case 'task': {
      const task = persistedTask(snapshot as SnapshotOf<'task'>);
      if (isDeepStrictEqual(task, persisted.tasks[task.runId])) return null;
      return {
        persisted: { ...persisted, tasks: { ...persisted.tasks, [task.runId]: task } },
        statuses,
      };
    }
    default: {
      const dispatcher = dispatcherStatus(snapshot as SnapshotOf<'dispatcher'>);
      return isDeepStrictEqual(dispatcher, statuses.dispatcher)
        ? null
        : { persisted, statuses: { ...statuses, dispatcher } };
    }
  }
}

export function withPicks(
  { persisted, statuses }: Registry,
  picks: ScheduledTask[],
  now: number,
): Registry {
  const started = picks.map((pick): [string, PersistedTask] => [
    pick.runId,
    {
      ...pick,
      step: 'claiming',
      startedAt: now,
      spentMs: 0,
      runningSince: null,
      nudges: 0,
      reminders: 0,
      attempts: 1,
      accounts: [],
      conversationId: null,
      resumedFromCheckpoint: false,
      outcome: null,
    },
  ]);
  const tasks = { ...persisted.tasks, ...Object.fromEntries(started) };
  return withTaskActors({ persisted: { ...persisted, tasks }, statuses });
}

/** Ids are used again: XState caches each event type for ever, and an actor's id is part of those. */
export function withTaskActors({ persisted, statuses }: Registry): Registry {
  const taskActors = { ...statuses.taskActors };
  for (const runId of Object.keys(persisted.tasks)) {
    const taken = new Set(Object.values(taskActors));
    let number = 1;
    while (taken.has(`task:${number}`)) number++;
    taskActors[runId] ??= `task:${number}`;
  }
  return { persisted, statuses: { ...statuses, taskActors } };
}

/** The registry after a task was filed or a spare session closed; `null` for any other child. */
export function withoutChild({ persisted, statuses }: Registry, id: string): Registry | null {
  const runId = Object.keys(statuses.taskActors).find((it) => statuses.taskActors[it] === id);
  if (runId !== undefined) {
    return {
      persisted: { ...persisted, tasks: without(persisted.tasks, runId) },
      statuses: { ...statuses, taskActors: without(statuses.taskActors, runId) },
    };
  }
  const name = id.slice('session:'.length);
  if (!id.startsWith('session:')) return null;
  return {
    persisted: { ...persisted, sessions: without(persisted.sessions, name) },
    statuses: { ...statuses, sessions: without(statuses.sessions, name) },
  };
}
