import { basename, join, resolve } from 'node:path';
import type { Files } from '../../adapters/files/files.js';
import type { Adapters } from '../adapters.js';
import type { NewAccount } from './config-text.js';

const MARKS_OF_A_HOME = ['.claude.json', '.credentials.json'];
const NOT_IN_USE = /[._-](bak|backup|old|orig)\d*$/i;

/** Only looks at names: no file is opened. */
async function isHome(files: Files, folder: string): Promise<boolean> {
  const marks = MARKS_OF_A_HOME.map((name) => files.lstat(join(folder, name)).catch(() => null));
  return (await Promise.all(marks)).some(Boolean);
}

async function pathsIn(files: Files, folder: string, pattern = /./): Promise<string[]> {
  const names = (await files.list(folder).catch(() => [])).map(({ name }) => name);
  return names
    .filter((name) => pattern.test(name))
    .sort()
    .map((name) => join(folder, name));
}

/** A name that is safe for an account and not yet `taken`. */
function nameFor(folder: string, taken: string[]): string {
  const words = basename(folder)
    .replace(/^\.?claude/i, '')
    .match(/[\p{L}\p{N}]+/gu) ?? ['account'];
  const stem = words.join('-').slice(0, 50);
  let name = stem;
  for (let number = 2; taken.includes(name); number++) name = `${stem}-${number}`;
  return name;
}

/**
 * The default login, $CLAUDE_CONFIG_DIR, and homes in the usual places: ~/.claude-work,
 * ~/.config/claude-work, and the folders inside one such as ~/.claude-accounts.
 */
export async function findHomes({
  files,
  env,
  home,
}: Pick<Adapters, 'files' | 'env' | 'home'>): Promise<NewAccount[]> {
  const candidates = [
    ...(await pathsIn(files, home, /^\.claude./)),
    ...(await pathsIn(files, join(home, '.config'), /^claude(?!-failover$)/)),
  ];
  const folders = env.CLAUDE_CONFIG_DIR ? [resolve(home, env.CLAUDE_CONFIG_DIR)] : [];
  for (const folder of candidates.filter((it) => !NOT_IN_USE.test(it))) {
    folders.push(...((await isHome(files, folder)) ? [folder] : await pathsIn(files, folder)));
  }

  const defaultFolder = join(home, '.claude');
  const seen = new Set<string | null>();
  const accounts: NewAccount[] = [];
  for (const folder of folders) {
    if (folder === defaultFolder || !(await isHome(files, folder))) continue;
    const real = await files.realPath(folder);
    if (seen.has(real)) continue;
    seen.add(real);
    accounts.push({
      name: nameFor(folder, ['default', ...accounts.map(({ name }) => name)]),
      home: folder,
    });
  }
  // A ~/.claude that links to one of the others is that account, not one more.
  const real = await files.realPath(defaultFolder);
  return real !== null && !seen.has(real)
    ? [{ name: 'default', home: null }, ...accounts]
    : accounts;
}
