import type { InputFrom } from 'xstate';
import { breakerMachine } from '../breaker/breaker-machine.js';
import { checkpointMachine } from '../checkpoint/checkpoint-machine.js';
import { dispatcherMachine } from '../dispatcher/dispatcher-machine.js';
import { janitorMachine } from '../janitor/janitor-machine.js';
import { pollerMachine } from '../poller/poller-machine.js';
import { notifierMachine } from '../notifier/notifier-machine.js';
import { quotaMachine } from '../quota/quota-machine.js';
import { persisterMachine } from '../persister/persister-machine.js';
import { sessionMachine } from '../session/session-machine.js';
import { switcherMachine } from '../switcher/switcher-machine.js';
import { taskMachine } from '../task/task-machine.js';
import {
  desiredDispatcher,
  desiredSession,
  sessionNames,
  desiredSwitcher,
  desiredTask,
} from './desired-states.js';
import { desiredBreaker } from './faults.js';
import type { RootContext } from './root-types.js';

export const childMachines = {
  notifier: notifierMachine,
  persister: persisterMachine,
  quota: quotaMachine,
  switcher: switcherMachine,
  breaker: breakerMachine,
  session: sessionMachine,
  task: taskMachine,
  dispatcher: dispatcherMachine,
  poller: pollerMachine,
  checkpoint: checkpointMachine,
  janitor: janitorMachine,
};

type Kind = keyof typeof childMachines;
type InputOf<K extends Kind> = InputFrom<(typeof childMachines)[K]>;

export type Child = { [K in Kind]: { kind: K; id: string; input: InputOf<K> } }[Kind];

/** The state of the root, as far as it decides which children exist and what they may do. */
export type Stage = 'catchingUp' | 'running' | 'draining' | 'closing';

/** Those whose snapshots the root keeps. */
export const HAS_STATUS: readonly Kind[] = [
  'quota',
  'switcher',
  'breaker',
  'session',
  'task',
  'dispatcher',
];

/**
 * The children that should exist now, in the order they start, each with the input that it would
 * start from. One that needs another's status appears as soon as that has come.
 */
export function childrenOf(context: RootContext, stage: Stage): Child[] {
  const { settings, persisted, statuses, retired, now, newId, random } = context;
  const children: Child[] = [
    { kind: 'notifier', id: 'notifier', input: { now, desired: { sinks: settings.sinks } } },
    {
      kind: 'persister',
      id: 'persister',
      input: { now, desired: { debounceMs: settings.debounceMs } },
    },
  ];

  const lastSwapAt = persisted.switcher?.lastSwapAt ?? null;
  for (const account of settings.accounts) {
    const desired = { account, settings: settings.quota, lastSwapAt };
    children.push({
      kind: 'quota',
      id: `quota:${account.name}`,
      input: { now, desired, persisted: persisted.accounts[account.name] },
    });
  }

  const desired = desiredSwitcher(context, stage === 'running');
  if (desired) {
    children.push({
      kind: 'switcher',
      id: 'switcher',
      input: { now, desired, persisted: persisted.switcher ?? undefined },
    });
  }

  const { switcher } = statuses;
  if (switcher && stage !== 'closing') {
    children.push({
      kind: 'breaker',
      id: 'breaker',
      input: {
        now,
        newId,
        desired: desiredBreaker(context, switcher, stage === 'running'),
        persisted: persisted.breaker,
      },
    });
    for (const name of sessionNames(context)) {
      const input = {
        now,
        newId,
        random,
        desired: desiredSession(context, switcher, name),
        persisted: persisted.sessions[name],
      };
      children.push({ kind: 'session', id: `session:${name}`, input });
    }
    for (const [runId, id] of Object.entries(statuses.taskActors)) {
      const task = persisted.tasks[runId];
      if (!task) continue;
      const desired = desiredTask(context, task);
      children.push({
        kind: 'task',
        id,
        input: { now, desired, persisted: task },
      });
    }
  }

  if (switcher && stage !== 'catchingUp') {
    const sessions = Object.keys(persisted.sessions).filter(
      (name) => persisted.sessions[name]?.launch,
    );
    children.push(
      {
        kind: 'dispatcher',
        id: 'dispatcher',
        input: { now, desired: desiredDispatcher(context) },
      },
      {
        kind: 'poller',
        id: 'poller',
        input: { now, desired: { pollIntervalMs: settings.quota.pollIntervalMs } },
      },
      {
        kind: 'checkpoint',
        id: 'checkpoint',
        input: { now, desired: { intervalMs: settings.checkpointIntervalMs, sessions } },
      },
      {
        kind: 'janitor',
        id: 'janitor',
        input: { now, desired: { intervalMs: settings.janitorIntervalMs } },
      },
    );
  }
  return children.filter(({ id }) => !retired.includes(id));
}
