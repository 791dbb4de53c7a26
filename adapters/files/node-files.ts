import { randomUUID } from 'node:crypto';
import { constants, watch, type Dirent, type Stats } from 'node:fs';
import * as fs from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { errorCode } from '../error-code.js';
import type { FileInfo, Files, WriteOptions } from './files.js';

const MISSING = new Set(['ENOENT', 'ENOTDIR']);
const NO_HARD_LINKS = new Set(['EPERM', 'ENOTSUP', 'ENOSYS']);

async function orNull<T>(attempt: Promise<T>): Promise<T | null> {
  try {
    return await attempt;
  } catch (error) {
    if (MISSING.has(errorCode(error) ?? '')) return null;
    throw error;
  }
}

function kindOf(entry: Stats | Dirent): FileInfo['kind'] {
  if (entry.isFile()) return 'file';
  if (entry.isDirectory()) return 'directory';
  return entry.isSymbolicLink() ? 'symlink' : 'other';
}

function describe(stats: Stats): FileInfo {
  const { size, mtimeMs, ino, mode } = stats;
  return { kind: kindOf(stats), size, modifiedAt: mtimeMs, inode: ino, mode: mode & 0o777 };
}

async function closing<T>(
  opening: Promise<fs.FileHandle>,
  use: (handle: fs.FileHandle) => Promise<T>,
): Promise<T> {
  const handle = await opening;
  try {
    return await use(handle);
  } finally {
    await handle.close();
  }
}

/** Without blocking, so that a named pipe in a watched folder cannot hold a pool thread for good. */
function reading<T>(path: string, use: (handle: fs.FileHandle) => Promise<T>): Promise<T | null> {
  return orNull(closing(fs.open(path, constants.O_RDONLY | constants.O_NONBLOCK), use));
}

function temporaryBeside(path: string): string {
  return join(dirname(path), `.${randomUUID()}.tmp`);
}

async function discard(temporary: string): Promise<void> {
  // The failure that led here is the one worth reporting.
  await fs.rm(temporary, { recursive: true }).catch(() => undefined);
}

async function replace(path: string, prepare: (temporary: string) => Promise<void>): Promise<void> {
  const temporary = temporaryBeside(path);
  try {
    await prepare(temporary);
    await fs.rename(temporary, path);
  } catch (error) {
    await discard(temporary);
    throw error;
  }
}

function writeNew(path: string, content: string | Buffer, options: WriteOptions): Promise<void> {
  return closing(fs.open(path, 'wx', options.mode ?? 0o600), async (handle) => {
    await handle.writeFile(content);
    if (options.durable) await handle.sync();
  });
}

function syncFolderOf(path: string): Promise<void> {
  return closing(fs.open(dirname(path), 'r'), (handle) => handle.sync());
}

/** A hard link is the one way to make a whole file appear only if its name is free. */
async function publishNew(temporary: string, path: string): Promise<void> {
  try {
    await fs.link(temporary, path);
  } catch (error) {
    if (!NO_HARD_LINKS.has(errorCode(error) ?? '')) throw error;
    await fs.copyFile(temporary, path, constants.COPYFILE_EXCL);
  }
}

export function createNodeFiles(): Files {
  return {
    stat: (path) => orNull(fs.stat(path).then(describe)),
    lstat: (path) => orNull(fs.lstat(path).then(describe)),
    realPath: (path) => orNull(fs.realpath(path)),

    async list(folder) {
      const entries = (await orNull(fs.readdir(folder, { withFileTypes: true }))) ?? [];
      return entries.map((entry) => ({ name: entry.name, kind: kindOf(entry) }));
    },

    read: (path) => reading(path, (handle) => handle.readFile()),

    readRange: (path, start, length) =>
      reading(path, async (handle) => {
        const { size } = await handle.stat();
        const buffer = Buffer.allocUnsafe(Math.max(0, Math.min(length, size - start)));
        let filled = 0;
        while (filled < buffer.length) {
          const rest = buffer.length - filled;
          const { bytesRead } = await handle.read(buffer, filled, rest, start + filled);
          if (bytesRead === 0) break;
          filled += bytesRead;
        }
        return buffer.subarray(0, filled);
      }),

    async write(path, content, options = {}) {
      await replace(path, (temporary) => writeNew(temporary, content, options));
      if (options.durable) await syncFolderOf(path);
    },

    async create(path, content, options = {}) {
      const temporary = temporaryBeside(path);
      try {
        await writeNew(temporary, content, options);
        await publishNew(temporary, path);
      } catch (error) {
        if (errorCode(error) === 'EEXIST') return false;
        throw error;
      } finally {
        await discard(temporary);
      }
      if (options.durable) await syncFolderOf(path);
      return true;
    },

    copy: (from, to) =>
      replace(to, (temporary) => fs.copyFile(from, temporary, constants.COPYFILE_FICLONE)),

    copyFolder: (from, to) =>
      replace(to, async (temporary) => {
        await fs.cp(await fs.realpath(from), temporary, {
          recursive: true,
          verbatimSymlinks: true,
        });
        await fs.rm(to, { recursive: true, force: true });
      }),

    async rename(from, to) {
      try {
        await fs.rename(from, to);
        return true;
      } catch (error) {
        // A missing target folder gives the same code as a missing source.
        if (MISSING.has(errorCode(error) ?? '') && !(await orNull(fs.lstat(from)))) return false;
        throw error;
      }
    },

    async remove(path) {
      await orNull(fs.rm(path, { recursive: true, force: true }));
    },

    async makeFolder(path, mode = 0o700) {
      await fs.mkdir(path, { recursive: true, mode });
    },

    async createFolder(path) {
      try {
        await fs.mkdir(path, 0o700);
        return true;
      } catch (error) {
        if (errorCode(error) === 'EEXIST') return false;
        throw error;
      }
    },

    async pointSymlink(link, target) {
      const present = await orNull(fs.lstat(link));
      if (present && !present.isSymbolicLink()) {
        const message = `${link} exists and is not a symlink. Move it away, or use another path.`;
        throw Object.assign(new Error(message), { code: 'EEXIST' });
      }
      await replace(link, (temporary) => fs.symlink(target, temporary));
    },

    watch(folder, onChange) {
      try {
        const watcher = watch(folder, (_event, name) => {
          if (name !== null) onChange(name);
        });
        watcher.on('error', () => watcher.close());
        return () => watcher.close();
      } catch {
        return null;
      }
    },
  };
}
