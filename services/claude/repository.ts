import { basename, dirname, join, resolve } from 'node:path';
import type { Files } from '../../adapters/files/files.js';

/** A folder and each one above it, nearest first. */
export function upwardsFrom(folder: string): string[] {
  return dirname(folder) === folder ? [folder] : [folder, ...upwardsFrom(dirname(folder))];
}

/** A linked worktree's `.git` is a file that points into the main checkout, or a bare repository. */
export async function mainCheckoutOf(files: Files, top: string): Promise<string | null> {
  const pointer = await files.readRange(join(top, '.git'), 0, 4096).catch(() => null);
  const shared = /^gitdir: (.+)\/worktrees\/[^/]+$/m.exec(String(pointer))?.[1];
  if (shared === undefined) return null;
  return files.realPath(resolve(top, basename(shared) === '.git' ? dirname(shared) : shared));
}

/**
 * The folder under which Claude Code keeps a project's memory and its answers to dialogs: the main
 * checkout of the git repository, or outside one the folder itself.
 */
export async function projectKey(files: Files, directory: string): Promise<string> {
  const real = (await files.realPath(directory)) ?? directory;
  for (const folder of upwardsFrom(real)) {
    if (await files.lstat(join(folder, '.git')).catch(() => null))
      return (await mainCheckoutOf(files, folder)) ?? folder;
  }
  return real;
}
