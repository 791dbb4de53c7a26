import { isDeepStrictEqual } from 'node:util';
import type { AnyMachineSnapshot, SnapshotFrom } from 'xstate';
import { breakerStatus } from '../breaker/breaker-status.js';
import type { dispatcherMachine } from '../dispatcher/dispatcher-machine.js';
import { accountStatus } from '../quota/quota-status.js';
import { sessionStatus } from '../session/session-status.js';
import { switcherStatus } from '../switcher/switcher-status.js';
import { persistedTask } from '../task/task-machine.js';
import type { PersistedTask, ScheduledTask } from '../task/task-types.js';
import type { DispatcherStatus, RootContext } from './root-types.js';

export type Registry = Pick<RootContext, 'persisted' | 'statuses'>;

/** The kinds of child that `withSnapshot` reads. */
export const HAS_STATUS = ['quota', 'switcher', 'breaker', 'session', 'task', 'dispatcher'];

function dispatcherStatus(snapshot: SnapshotFrom<typeof dispatcherMachine>): DispatcherStatus {
  const { waiting, waitingIn, dispatched, rescanIsDue } = snapshot.context;
  const isFailing = snapshot.matches({ running: { planner: 'failing' } });
  const state = isFailing ? 'failing' : rescanIsDue ? 'scanning' : 'idle';
  return { state, waiting, waitingIn, dispatched };
}

export function without<Value>(record: Record<string, Value>, key: string): Record<string, Value> {
  return Object.fromEntries(Object.entries(record).filter(([name]) => name !== key));
}

/** A copy with `value` at the path; the same object if an equal value is there already. */
function put<Tree extends object>(tree: Tree, [key = '', ...rest]: string[], value: object): Tree {
  const old = (tree as Record<string, object>)[key];
  const next = rest.length > 0 ? put(old ?? {}, rest, value) : value;
  const isSame = rest.length > 0 ? next === old : isDeepStrictEqual(next, old);
  return isSame ? tree : { ...tree, [key]: next };
}

/** The registry after a child's snapshot; the same object if that says nothing new, as most do. */
export function withSnapshot(registry: Registry, snapshot: AnyMachineSnapshot): Registry {
  function record(path: string[], status: { persisted: object }): Registry {
    const next = put(registry, ['statuses', ...path], status);
    return next === registry ? next : put(next, ['persisted', ...path], status.persisted);
  }
  const kind = snapshot.machine.id;
  if (kind === 'switcher') return record([kind], switcherStatus(snapshot));
  if (kind === 'breaker') return record([kind], breakerStatus(snapshot));
  if (kind === 'dispatcher') return put(registry, ['statuses', kind], dispatcherStatus(snapshot));
  if (kind === 'task') {
    const task = persistedTask(snapshot);
    return put(registry, ['persisted', 'tasks', task.runId], task);
  }
  const status = kind === 'quota' ? accountStatus(snapshot) : sessionStatus(snapshot);
  return record([kind === 'quota' ? 'accounts' : 'sessions', status.name], status);
}

export function newTask(scheduled: ScheduledTask, startedAt: number): PersistedTask {
  return {
    ...scheduled,
    step: 'claiming',
    startedAt,
    spentMs: 0,
    runningSince: null,
    nudges: 0,
    reminders: 0,
    attempts: 1,
    accounts: [],
    conversationId: null,
    resumedFromCheckpoint: false,
    outcome: null,
  };
}

export function withTask(registry: Registry, task: PersistedTask): Registry {
  return withTaskActors(put(registry, ['persisted', 'tasks', task.runId], task));
}

/** Ids are reused, because XState caches every event type for ever, and those contain actor ids. */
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
