import { dirname, join } from 'node:path';
import type { Files } from '../../adapters/files/files.js';
import type { TaskRun } from '../../machines/task/task-types.js';
import { UserError } from '../user-error.js';
import { pathOf, QUEUE_FOLDER, trayPath, type Tray } from './queue-layout.js';
import { newMarker, readMarker, readResult, resultOf, toJson } from './task-records.js';
import type { TaskResult } from './task-schemas.js';

/** A claim, ours or another daemon's, is over well within this time. */
export const CLAIM_MS = 5000;
/** For what the other users of an inbox must be able to read. */
export const SHARED = { mode: 0o644 };

/** A task's file, wherever it is. */
export interface TaskPlace {
  directory: string;
  id: string;
  path: string;
}

/**
 * Every move of a task's file. The file only ever moves by rename and never onto another, and its
 * records are written before it and removed after it. So a move that is killed at any point is
 * finished by making it again. The caller holds the project's lock.
 */
export class TaskMover {
  constructor(
    private readonly files: Files,
    private readonly stateDir: () => string,
    private readonly now: () => number,
  ) {}

  /** Holds a copy of each running task, since an agent's `git clean -x` removes the original. */
  get sparesFolder(): string {
    return join(this.stateDir(), 'running-tasks');
  }

  /** Never brings back a project's folder that has gone: its disk may only be unmounted. */
  async makeTray(directory: string, tray: Tray): Promise<void> {
    await this.requireProject(directory);
    await this.files.makeFolder(trayPath(directory, tray), 0o777);
    await this.hideFromGit(directory);
  }

  /**
   * An agent's `git clean` would delete the waiting tasks, and its `git add -A` would let a later
   * checkout bring finished ones back. An operator who wants them tracked empties the file.
   */
  private async hideFromGit(directory: string): Promise<void> {
    const path = join(directory, QUEUE_FOLDER, '.gitignore');
    if (await this.files.lstat(path)) return;
    // The inbox may be ours to write to when the folder above it is not.
    await this.files.create(path, '*\n', SHARED).catch(() => undefined);
  }

  async claim(task: TaskRun): Promise<boolean> {
    const { files } = this;
    const { queueDirectory: directory, id } = task;
    const dispatched = pathOf(directory, 'inbox', id, 'dispatched');
    const markerPath = pathOf(directory, 'inbox', id, 'marker');
    if (await files.lstat(dispatched)) {
      if ((await readMarker(files, markerPath))?.runId !== task.runId) return false;
    } else {
      const source = join(trayPath(directory, 'inbox'), task.fileName);
      if ((await files.lstat(source))?.kind !== 'file' || !(await this.mark(task))) return false;
      if (!(await files.rename(source, dispatched))) {
        await this.unmark(task);
        return false;
      }
    }
    // From here on a `done/<id>.md` is this run's, and an agent's `mv` cannot overwrite another.
    await this.setAside(directory, 'done', id);
    await this.hideFromGit(directory);
    await files.makeFolder(this.sparesFolder);
    await files.copy(dispatched, this.sparePath(task));
    return true;
  }

  async wasMovedToDone(task: TaskRun): Promise<boolean> {
    const dispatched = pathOf(task.queueDirectory, 'inbox', task.id, 'dispatched');
    if (await this.files.lstat(dispatched)) return false;
    return (await this.firstPresent(namesIn(task, 'done'))) !== null;
  }

  async file(task: TaskRun): Promise<void> {
    const { queueDirectory: directory, id, outcome } = task;
    if (!outcome) throw new Error(`Task ${id} has no outcome to file.`);
    await this.requireProject(directory);
    const path = await this.findUnfiled(task, outcome.status);
    if (path) await this.putAway({ directory, id, path }, resultOf(outcome, task));
    await this.files.remove(this.sparePath(task));
    await this.unmark(task);
  }

  /** Moves a task to `done/` or `failed/`, beside its result. `false` when it has gone. */
  async putAway({ directory, id, path }: TaskPlace, result: TaskResult): Promise<boolean> {
    const { files } = this;
    const target = pathOf(directory, result.status, id);
    if (!(await files.lstat(path))) return false;
    await this.makeTray(directory, result.status);
    if (path !== target) await this.setAside(directory, result.status, id);
    const resultPath = pathOf(directory, result.status, id, 'result');
    await files.write(resultPath, toJson(result), { ...SHARED, durable: true });
    if (dirname(path) !== this.sparesFolder) return path === target || files.rename(path, target);
    // The state folder may be on another file system.
    await files.copy(path, target);
    return true;
  }

  /** Moves a finished or orphaned task back to the inbox. `false` when its name is taken. */
  async requeue({ directory, id, path }: TaskPlace): Promise<boolean> {
    const target = pathOf(directory, 'inbox', id);
    await this.makeTray(directory, 'inbox');
    return !(await this.files.lstat(target)) && this.files.rename(path, target);
  }

  async archive({ directory, id, path }: TaskPlace): Promise<void> {
    await this.makeTray(directory, 'archive');
    await this.setAside(directory, 'archive', id);
    const result = (tray: Tray): string => pathOf(directory, tray, id, 'result');
    await this.files.rename(result('done'), result('archive'));
    await this.files.rename(path, pathOf(directory, 'archive', id));
  }

  /** Keeps an earlier task of this id as `<id>~1`, `<id>~2` and so on. */
  private async setAside(directory: string, tray: Tray, id: string): Promise<void> {
    const { files } = this;
    if (!(await files.lstat(pathOf(directory, tray, id)))) return;
    let number = 1;
    while (await files.lstat(pathOf(directory, tray, `${id}~${number}`))) number += 1;
    for (const role of ['result', 'task'] as const) {
      const kept = pathOf(directory, tray, `${id}~${number}`, role);
      await files.rename(pathOf(directory, tray, id, role), kept);
    }
  }

  /** Where this run's text is. `null` once it has been filed. */
  private async findUnfiled(task: TaskRun, tray: Tray): Promise<string | null> {
    const { files } = this;
    const { queueDirectory: directory, id, runId } = task;
    const result = await readResult(files, pathOf(directory, tray, id, 'result'));
    if (result?.runId === runId && (await files.lstat(pathOf(directory, tray, id)))) return null;

    const marker = await readMarker(files, pathOf(directory, 'inbox', id, 'marker'));
    const spare = await this.firstPresent([this.sparePath(task)]);
    if (marker ? marker.runId !== runId : !spare) return spare;
    const dispatched = pathOf(directory, 'inbox', id, 'dispatched');
    const failed = pathOf(directory, 'failed', id, 'dispatched');
    return (await this.firstPresent([dispatched, ...namesIn(task, 'done'), failed])) ?? spare;
  }

  /** `false` when another daemon is claiming the same file. */
  private async mark(task: TaskRun): Promise<boolean> {
    const { files } = this;
    const path = pathOf(task.queueDirectory, 'inbox', task.id, 'marker');
    const marker = toJson(newMarker(task, this.stateDir()));
    if (await files.create(path, marker, SHARED)) return true;
    const [other, info] = [await readMarker(files, path), await files.lstat(path)];
    const isFresh = info !== null && Math.abs(this.now() - info.modifiedAt) < CLAIM_MS;
    if (other && other.stateDir !== this.stateDir() && isFresh) return false;
    await files.remove(path);
    return files.create(path, marker, SHARED);
  }

  async unmark({ queueDirectory: directory, id, runId }: TaskRun): Promise<void> {
    const path = pathOf(directory, 'inbox', id, 'marker');
    if ((await readMarker(this.files, path))?.runId === runId) await this.files.remove(path);
  }

  private async requireProject(directory: string): Promise<void> {
    if ((await this.files.stat(directory))?.kind === 'directory') return;
    const message = `The project folder ${directory} is missing. Restore it, or correct pool.projects.`;
    throw new UserError(message, 'unavailable');
  }

  sparePath(task: { runId: string }): string {
    return join(this.sparesFolder, `${task.runId}.md`);
  }

  private async firstPresent(paths: string[]): Promise<string | null> {
    for (const path of paths) if ((await this.files.lstat(path))?.kind === 'file') return path;
    return null;
  }
}

/** The names an agent may give the file when it moves it. */
function namesIn({ queueDirectory: directory, id }: TaskRun, tray: Tray): string[] {
  return [pathOf(directory, tray, id, 'dispatched'), pathOf(directory, tray, id)];
}
