import { createHash } from 'node:crypto';
import { dirname, join, relative, resolve } from 'node:path';
import { z } from 'zod';
import type { Files } from '../../adapters/files/files.js';
import type { Processes } from '../../adapters/processes/processes.js';
import { trayPath } from './queue-layout.js';
import { readPlainFile, readRecord, toJson } from './task-records.js';

const GIT_TIMEOUT_MS = 10_000;
/** A repository's own config must not get to run a program. */
const GIT = ['git', '-c', 'core.fsmonitor=false', '-c', 'core.hooksPath=/dev/null'];

const releaseSchema = z.object({ version: z.literal(1), digest: z.string() });

export type Tracking =
  | { kind: 'known'; names: ReadonlySet<string> }
  /** The index is locked. A checkout writes its files before it lists them there. */
  | { kind: 'busy' }
  | { kind: 'unknown'; cause: string };

export function digestOf(content: Buffer | string): string {
  return createHash('sha256').update(content).digest('hex');
}

/** Keeps a cloned repository from running the tasks that came with it. */
export class Quarantine {
  constructor(
    private readonly files: Files,
    private readonly processes: Processes,
    private readonly env: Record<string, string | undefined>,
    private readonly stateDir: () => string,
  ) {}

  /** Which files of a project's inbox git tracks. */
  async tracking(directory: string): Promise<Tracking> {
    try {
      const inbox = await this.files.realPath(trayPath(directory, 'inbox'));
      const root = inbox && (await this.repositoryOf(inbox));
      if (!inbox || !root) return { kind: 'known', names: new Set() };
      if (await this.isIndexLocked(root)) return { kind: 'busy' };
      return await this.listTracked(root, relative(root, inbox));
    } catch (error) {
      return { kind: 'unknown', cause: (error as Error).message };
    }
  }

  /** Lets this very content run once. */
  async release(directory: string, id: string, content: Buffer): Promise<void> {
    const path = this.releasePath(directory, id);
    await this.files.makeFolder(dirname(path));
    await this.files.write(path, toJson({ version: 1, digest: digestOf(content) }));
  }

  async isReleased(directory: string, id: string, digest: string): Promise<boolean> {
    const release = await readRecord(this.files, this.releasePath(directory, id), releaseSchema);
    return release?.digest === digest;
  }

  /** A checkout that brings the file back must not run it again. */
  revoke(directory: string, id: string): Promise<void> {
    return this.files.remove(this.releasePath(directory, id));
  }

  private releasePath(directory: string, id: string): string {
    return join(this.stateDir(), 'released-tasks', `${digestOf(join(directory, id))}.json`);
  }

  /** Not left to git, which would take tracked files laid out as a bare repository for one. */
  private async repositoryOf(folder: string): Promise<string | null> {
    if (await this.files.lstat(join(folder, '.git'))) return folder;
    return dirname(folder) === folder ? null : this.repositoryOf(dirname(folder));
  }

  private async isIndexLocked(root: string): Promise<boolean> {
    // In a worktree or a submodule, `.git` is a file that names the real folder.
    const pointer = await readPlainFile(this.files, join(root, '.git'), 4096);
    const gitFolder = resolve(root, /^gitdir: (.+)/.exec(String(pointer))?.[1] ?? '.git');
    return (await this.files.lstat(join(gitFolder, 'index.lock'))) !== null;
  }

  private async listTracked(root: string, inbox: string): Promise<Tracking> {
    const inherited = Object.entries(this.env).filter(
      (entry): entry is [string, string] =>
        ['PATH', 'HOME', 'XDG_CONFIG_HOME'].includes(entry[0]) && entry[1] !== undefined,
    );
    const { code, stdout, stderr } = await this.processes.run(
      [...GIT, '--literal-pathspecs', 'ls-files', '-z', '--', inbox || '.'],
      {
        cwd: root,
        env: {
          ...Object.fromEntries(inherited),
          GIT_CEILING_DIRECTORIES: dirname(root),
          GIT_NO_LAZY_FETCH: '1',
        },
        timeoutMs: GIT_TIMEOUT_MS,
      },
    );
    if (code !== 0)
      return { kind: 'unknown', cause: stderr.split('\n')[0] || 'git gave no answer' };
    const paths = stdout.split('\0');
    if (paths.pop() !== '') return { kind: 'unknown', cause: "git's answer was cut short" };
    return { kind: 'known', names: new Set(paths.map((path) => relative(inbox, path))) };
  }
}
