import { join } from 'node:path';
import type { Files } from '../../adapters/files/files.js';
import type { PersistedTask } from '../../machines/task/task-types.js';
import type { Claim, FileQueue } from './file-queue.js';
import type { Project } from './project-finder.js';
import { TRAYS, idIn, isOwnTemporary, pathOf, taskKey, trayPath } from './queue-layout.js';
import { CLAIM_MS } from './task-mover.js';
import { findStored, listStored } from './task-views.js';

/** A temporary file this old was left by a write that was killed. */
const TEMPORARY_MS = 10 * 60_000;

export interface SweepRequest {
  /** As of the call. A task that starts during the sweep is left alone too. */
  running: readonly { project: string; id: string; runId: string }[];
  isSessionAlive: (task: PersistedTask) => boolean | Promise<boolean>;
}

export interface SweepReport {
  /** The paths of markers whose task is gone, and of our own temporary files. */
  removed: string[];
  requeued: { project: string; id: string }[];
  archived: { project: string; id: string }[];
  /** What only the operator can settle. The same on every sweep until they do. */
  needsOperator: { path: string; message: string }[];
}

/**
 * Tidies every project's queue, with `janitor.done_horizon` from the queue's configuration. It only
 * ever moves a task's file, and never onto another.
 */
export async function sweep(queue: FileQueue, request: SweepRequest): Promise<SweepReport> {
  return new Sweep(queue, request).run();
}

class Sweep {
  private readonly report: SweepReport = {
    removed: [],
    requeued: [],
    archived: [],
    needsOperator: [],
  };
  private readonly files: Files;
  private readonly startedAt: number;
  private readonly running: Set<string>;
  /** The spare copies that belong to a task which is running or still in its inbox. */
  private readonly spares: Set<string>;

  constructor(
    private readonly queue: FileQueue,
    private readonly request: SweepRequest,
  ) {
    this.files = queue.deps.files;
    this.startedAt = queue.deps.now();
    this.running = new Set(request.running.map(({ project, id }) => taskKey(project, id)));
    this.spares = new Set(request.running.map((task) => queue.mover.sparePath(task)));
  }

  async run(): Promise<SweepReport> {
    const { queue } = this;
    for (const { project } of (await queue.survey()).inboxes) {
      await this.attempt(project.path, async () => {
        await queue.exclusive(project.path, async () => {
          for (const claim of await queue.claimsOf(project)) await this.settle(claim);
          await this.removeMarkers(project);
        });
        for (const tray of TRAYS) await this.removeTemporaries(trayPath(project.path, tray));
        await this.archive(project);
      });
    }
    await this.attempt(queue.mover.sparesFolder, () => this.reportSpares());
    return this.report;
  }

  /** Requeues a `.dispatched` file that nothing is running, if its session is known to be dead. */
  private async settle({ project, id, path, task }: Claim): Promise<void> {
    const { mover } = this.queue;
    if (task) this.spares.add(mover.sparePath(task));
    if (this.running.has(taskKey(project, id))) return;
    if (task && task.startedAt > this.startedAt - CLAIM_MS) return;
    const fix = 'Once nothing works on it, take ".dispatched" off its name to run it again.';
    if (!task) return this.ask(path, `has no record that this daemon dispatched it. ${fix}`);
    if (await this.request.isSessionAlive(task)) {
      return this.ask(path, `went to ${task.session}, which is alive but not tracked. ${fix}`);
    }
    const queued = pathOf(task.queueDirectory, 'inbox', id);
    if (await this.files.lstat(queued)) {
      return this.ask(path, 'lost its session, and a new task has its id. Rename one of them.');
    }
    // The spare goes first: left behind by a kill, it would look like a task that was lost.
    await this.files.remove(mover.sparePath(task));
    if (!(await mover.requeue({ directory: task.queueDirectory, id, path }))) return;
    await this.files.remove(pathOf(task.queueDirectory, 'inbox', id, 'marker'));
    this.queue.moved(project, path);
    this.queue.moved(project, queued);
    this.report.requeued.push({ project, id });
  }

  private async removeMarkers({ name: project, path: directory }: Project): Promise<void> {
    for (const { name } of await this.files.list(trayPath(directory, 'inbox'))) {
      const id = idIn(name, 'marker');
      if (id === null || this.running.has(taskKey(project, id))) continue;
      if (await this.files.lstat(pathOf(directory, 'inbox', id, 'dispatched'))) continue;
      await this.removeIfOlder(pathOf(directory, 'inbox', id, 'marker'), CLAIM_MS);
    }
  }

  private async removeTemporaries(folder: string): Promise<void> {
    for (const { name } of await this.files.list(folder)) {
      if (isOwnTemporary(name)) await this.removeIfOlder(join(folder, name), TEMPORARY_MS);
    }
  }

  private async archive(project: Project): Promise<void> {
    const { files, queue } = this;
    const horizon = this.startedAt - queue.deps.config().janitor.done_horizon;
    for (const { id, path, movedAt } of await listStored(files, project, 'done')) {
      if (movedAt > horizon || this.running.has(taskKey(project.name, id))) continue;
      await queue.exclusive(project.path, async () => {
        // A new run of this id may have been filed since the listing.
        if ((await findStored(files, project, 'done', id))?.movedAt !== movedAt) return;
        await queue.mover.archive({ directory: project.path, id, path });
        this.report.archived.push({ project: project.name, id });
      });
    }
  }

  /** A spare that no task accounts for may be the only copy left. */
  private async reportSpares(): Promise<void> {
    const { sparesFolder } = this.queue.mover;
    await this.removeTemporaries(sparesFolder);
    for (const { name } of await this.files.list(sparesFolder)) {
      const path = join(sparesFolder, name);
      if (!idIn(name) || this.spares.has(path) || !(await this.isOlder(path, CLAIM_MS))) continue;
      this.ask(
        path,
        'is a copy of a task that was never filed. Move it to an inbox, or delete it.',
      );
    }
  }

  private async isOlder(path: string, ageMs: number): Promise<boolean> {
    const info = await this.files.lstat(path);
    return info?.kind === 'file' && info.modifiedAt <= this.startedAt - ageMs;
  }

  private async removeIfOlder(path: string, ageMs: number): Promise<void> {
    if (!(await this.isOlder(path, ageMs))) return;
    await this.files.remove(path);
    this.report.removed.push(path);
  }

  private attempt(path: string, work: () => Promise<void>): Promise<void> {
    return work().catch((error: Error) => this.ask(path, `cannot be tidied: ${error.message}`));
  }

  private ask(path: string, problem: string): void {
    this.report.needsOperator.push({ path, message: `${path} ${problem}` });
  }
}
