import type { AnyMachineSnapshot } from 'xstate';
import type { Answered } from '../answer.js';
import type { BreakerCommand, PersistedBreaker, BreakerStatus } from '../breaker/breaker-types.js';
import type { ClockJumped } from '../desired-state.js';
import type { DispatcherCommand, TasksPicked } from '../dispatcher/dispatcher-machine.js';
import type { Announcement } from '../notice.js';
import type {
  AccountCommand,
  PersistedAccount,
  AccountStatus,
  AccountSettings,
  AccountSignalled,
  QuotaSettings,
} from '../quota/quota-types.js';
import type {
  LaunchSignalled,
  PersistedSession,
  SessionKind,
  SessionStatus,
} from '../session/session-types.js';
import type { SinkSettings } from '../sink/sink-types.js';
import type {
  SwitcherCommand,
  PersistedSwitcher,
  SwitcherStatus,
  SwitcherSettings,
} from '../switcher/switcher-types.js';
import type { PersistedTask } from '../task/task-types.js';
import type { TaskCommand } from '../task/task-setup.js';

export interface DedicatedSettings {
  name: string;
  kind: Exclude<SessionKind, 'autonomous'>;
  directory: string;
  move: 'when_idle' | 'when_limited';
  capabilities: string[];
}

/** The part of the configuration that the statecharts decide by. It holds no secret. */
export interface Settings {
  /** The preferred first. */
  accounts: AccountSettings[];
  quota: QuotaSettings;
  swap: SwitcherSettings;
  dedicated: DedicatedSettings[];
  /** Of the configured projects. */
  directories: string[];
  /** `names` has `max` entries, of which the first `min` always exist. */
  pool: { names: string[]; min: number; capabilities: string[]; cooldownMs: number };
  graceMs: number;
  stallAfterMs: number;
  maxAttempts: number;
  checkpointIntervalMs: number;
  janitorIntervalMs: number;
  debounceMs: number;
  swapDeadlineMs: number;
  sinks: SinkSettings[];
}

/** All that outlives the daemon: the content of `state.json`. */
export interface PersistedState {
  switcher: PersistedSwitcher | null;
  breaker: PersistedBreaker;
  /** By name. */
  accounts: Record<string, PersistedAccount>;
  /** By name. */
  sessions: Record<string, PersistedSession>;
  /** By run id. */
  tasks: Record<string, PersistedTask>;
}

export interface DispatcherStatus {
  state: 'scanning' | 'idle' | 'failing';
  waiting: number;
  waitingIn: string[];
  /** Since the daemon started. */
  dispatched: number;
}

/** Each child's latest status. */
export interface Statuses {
  switcher: SwitcherStatus | null;
  breaker: BreakerStatus | null;
  dispatcher: DispatcherStatus | null;
  accounts: Record<string, AccountStatus>;
  sessions: Record<string, SessionStatus>;
  /** The id of each task's actor, by run id. */
  taskActors: Record<string, `task:${number}`>;
}

export interface RootInput {
  settings: Settings;
  /** How often systemd wants to hear from us; `null` when it does not. */
  watchdogMs: number | null;
  now: () => number;
  newId: () => string;
  random: () => number;
}

export interface RootContext extends RootInput {
  startedAt: number;
  persisted: PersistedState;
  statuses: Statuses;
  /** The last desired state of each living child, by its id. */
  children: Record<string, object>;
  /** Children that have drained, or crashed too often, and are not started again. */
  retired: string[];
  /** When children crashed, lately. */
  crashes: number[];
  /** Why the daemon must exit with 1. */
  failure: { error: unknown } | null;
}

export type Command =
  | { to: 'switcher'; event: SwitcherCommand }
  | { to: 'breaker'; event: BreakerCommand }
  | { to: 'dispatcher'; event: DispatcherCommand }
  | { to: `quota:${string}`; event: AccountCommand }
  | { to: `session:${string}`; event: { type: 'restart.requested' } }
  | { to: `task:${string}`; event: TaskCommand };

/** An operation of the API. The root hands it to the command handler without looking inside. */
export interface RequestReceived {
  type: 'request.received';
  request: object;
}

/** What the command handler receives. */
export type CommandHandlerEvent = RequestReceived | Answered;

export type Phase = 'ready' | 'reloading' | 'stopping' | 'alive';

export type RootEvent =
  | { type: 'stop.requested' }
  | { type: 'reload.requested' }
  | RequestReceived
  | { type: 'registry.changed' }
  // From the command handler.
  | ({ type: 'command.issued' } & Command)
  // From the watchers.
  | LaunchSignalled
  | ClockJumped
  | { type: 'inbox.changed' }
  | { type: 'state.lost'; error: unknown }
  // From the children.
  | AccountSignalled
  | Announcement
  | Answered
  | TasksPicked
  | { type: `xstate.snapshot.${string}`; snapshot: AnyMachineSnapshot }
  | { type: `xstate.done.actor.${string}`; actorId: string }
  | { type: `xstate.error.actor.${string}`; actorId: string; error: unknown };

export interface RootOutput {
  failure: RootContext['failure'];
}
