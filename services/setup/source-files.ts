import { basename, dirname, join } from 'node:path';
import type { Files } from '../../adapters/files/files.js';
import { importsOf } from '../claude/external-imports.js';

const FOLDERS = ['rules', 'skills', 'agents', 'commands', 'output-styles'];
/** Logins, even behind a link, and the skills that Claude Code downloads for one account. */
const NEVER =
  /(^|\/)(\.credentials\.json|\.claude\.json|\.git|__pycache__)$|^skills\/(synced|\.trash)$/;
/** Too many files to look through at every launch. */
const LINKED = ['node_modules', '.venv', 'venv'];
const RELATIVE_TEXT = /^[^/~].*\.(md|txt)$/;

/** The stamp of a folder that is linked to, not copied. */
export const LINK = 'link';

export interface SourceFile {
  /** Where it is, behind any link. */
  real: string;
  /** Changes when the file does. */
  stamp: string;
}

/**
 * The set-up files of a home, by the path that their copies get. Links are followed, since people
 * keep these files with their dotfiles.
 */
export async function listSourceFiles(
  files: Files,
  home: string,
): Promise<Map<string, SourceFile>> {
  const found = new Map<string, SourceFile>();
  const seen = new Set<string>();

  async function visit(
    path: string,
    full: string,
    above: string[],
    isPlainFile = false,
  ): Promise<void> {
    const real = isPlainFile ? full : await files.realPath(full).catch(() => null);
    if (real === null || NEVER.test(path) || NEVER.test(real) || above.includes(real)) return;
    const info = await files.stat(real);
    if (info?.kind === 'file')
      found.set(path, {
        real,
        stamp: `${info.size} ${info.modifiedAt} ${info.inode} ${info.mode}`,
      });
    if (info?.kind !== 'directory') return;
    if (LINKED.includes(basename(path))) return void found.set(path, { real, stamp: LINK });
    await Promise.all(
      (await files.list(real)).map(({ name, kind }) =>
        visit(join(path, name), join(real, name), [...above, real], kind === 'file'),
      ),
    );
  }

  /** An import starts at the file behind a link. In the other home it starts at the copy. */
  async function visitWithImports(path: string, full: string): Promise<void> {
    if (seen.has(path) || path.startsWith('../')) return;
    seen.add(path);
    await visit(path, full, []);
    const real = found.get(path)?.real;
    if (real === undefined) return;
    for (const name of (await importsOf(files, real)).filter((it) => RELATIVE_TEXT.test(it)))
      await visitWithImports(join(dirname(path), name), join(dirname(real), name));
  }

  const top = [(await files.realPath(home)) ?? home];
  await Promise.all(FOLDERS.map((it) => visit(it, join(home, it), top)));
  await visitWithImports('CLAUDE.md', join(home, 'CLAUDE.md'));
  return found;
}
