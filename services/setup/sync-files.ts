import { dirname, join } from 'node:path';
import type { Files } from '../../adapters/files/files.js';
import { LINK, listSourceFiles, type SourceFile } from './source-files.js';
import { digestOf, isLinked, type Plan, type SyncRecord } from './sync-record.js';

/** Two homes' folders, and the record of the second. */
export interface Sync {
  files: Files;
  from: string;
  to: string;
  record: SyncRecord;
}

/** A skill is named as a whole, not by each of its files. */
function nameOf(path: string): string {
  return path.split('/').slice(0, 2).join('/');
}

async function digestAt(files: Files, path: string): Promise<string | null> {
  const info = await files.stat(path);
  if (info?.kind === 'file') return digestOf((await files.read(path)) ?? '');
  return info && ((await files.lstat(path))?.kind === 'symlink' ? LINK : info.kind);
}

async function removeWithEmptyFolders({ files, to }: Sync, path: string): Promise<void> {
  await files.remove(join(to, path));
  for (let above = dirname(path); above !== '.'; above = dirname(above)) {
    const folder = join(to, above);
    const isFile = (await files.lstat(folder))?.kind === 'file';
    if (isFile || (await files.list(folder)).length > 0) return;
    await files.remove(folder);
  }
}

async function planFile(sync: Sync, path: string, file?: SourceFile): Promise<Plan> {
  const { files, to, record } = sync;
  const { real: source = '', stamp } = file ?? {};
  const target = join(to, path);
  const known = record.files[path];
  const present = await digestAt(files, target);
  const wanted = stamp === LINK ? LINK : stamp && (await digestAt(files, source));
  const isOurs =
    (present === null || known?.digests.includes(present) === true) &&
    !(await isLinked(files, to, known?.digests.includes(LINK) ? dirname(path) : path));
  const names = present === (wanted ?? null) ? [] : [nameOf(path)];

  if (!stamp || !wanted) {
    const apply = async (): Promise<void> => {
      if (isOurs) await removeWithEmptyFolders(sync, path);
      Reflect.deleteProperty(record.files, path);
    };
    return { changed: isOurs ? names : [], kept: [], apply };
  }
  if (!isOurs) return { changed: [], kept: names };

  record.files[path] = { stamp: '', digests: [...(present ? [present] : []), wanted] };
  const apply = async (): Promise<void> => {
    await files.makeFolder(dirname(target));
    await (stamp === LINK ? files.pointSymlink(target, source) : files.copy(source, target));
    record.files[path] = { stamp, digests: [wanted] };
  };
  return { changed: names, kept: [], apply };
}

/** CLAUDE.md, rules, skills and the like. A file that has not changed is not opened. */
export async function planFiles(sync: Sync): Promise<Plan[]> {
  const { files, from, to, record } = sync;
  const sources = await listSourceFiles(files, from);
  const stale = await Promise.all(
    [...sources].map(async ([path, { real, stamp }]) => {
      if (record.files[path]?.stamp === stamp && (await files.lstat(join(to, path)))) return [];
      // The operator may have linked one home's folder to the other's.
      const isShared = real === (await files.realPath(join(to, path)));
      return isShared && !record.files[path] ? [] : [path];
    }),
  );
  // Removals go first: a file may have given its name to a folder.
  const gone = Object.keys(record.files).filter((path) => !sources.has(path));
  const plans: Plan[] = [];
  for (const path of [...gone, ...stale.flat().sort()])
    plans.push(await planFile(sync, path, sources.get(path)));
  return plans;
}
