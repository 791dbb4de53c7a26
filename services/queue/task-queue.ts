import type { Plan, PlanRequest } from '../../machines/dispatcher/plan.js';
import type { TaskFacts } from '../../machines/task/task-facts.js';

export interface Project {
  name: string;
  path: string;
  priority: number;
  maxParallel: number;
  /** In `pool.projects`, rather than found under `pool.shared_projects_dir`. */
  listed: boolean;
}

/** A `.dispatched` file, with what its `.dispatch-meta` says when this daemon wrote it. */
export interface Claim {
  project: string;
  id: string;
  path: string;
  task: TaskFacts | null;
}

/** The inboxes, as the dispatcher and the tasks use them. Every change survives `kill -9`. */
export interface TaskQueue {
  /** As of the last plan. */
  projects(): Project[];
  /** Calls back when an inbox, or the set of projects, may have changed. */
  watch(onChange: () => void): () => void;
  /** Reads what changed, moves unreadable files to `failed/`, and matches tasks with sessions. */
  plan(request: PlanRequest): Promise<Plan>;
  /** Where the task's text is while it runs. */
  dispatchedPath(task: TaskFacts): string;
  /**
   * Records `.dispatch-meta` and renames the file to `.dispatched`. Idempotent for one `runId`.
   * `false` when the file has gone.
   */
  claim(task: TaskFacts): Promise<boolean>;
  /** Whether the agent moved the task's file to `done/` itself. */
  wasMovedToDone(task: TaskFacts): Promise<boolean>;
  /**
   * Moves a task that has an outcome to `done/` or `failed/`, with its result file, and removes
   * its marker. Idempotent for one `runId`. Rejects while the project's folder is missing.
   */
  file(task: TaskFacts): Promise<void>;
  /** Every `.dispatched` file of every project. */
  claims(): Promise<Claim[]>;
}
