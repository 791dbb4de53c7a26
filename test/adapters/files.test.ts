import { execFileSync } from 'node:child_process';
import { appendFileSync, statSync } from 'node:fs';
import { beforeEach, describe, expect, it } from '@jest/globals';
import type { Files } from '../../adapters/files/files.js';
import { createNodeFiles } from '../../adapters/files/node-files.js';
import { createFakeFiles } from '../fakes/fake-files.js';
import { until } from '../support/until.js';
import { useScratchFolders } from './scratch-folder.js';

const scratch = useScratchFolders();

interface Adapters {
  files: Files;
  root: string;
  append(path: string, text: string): void;
  modeOf(path: string): number | null;
}

const rigs: Record<string, () => Adapters> = {
  real: () => ({
    files: createNodeFiles(),
    root: scratch(),
    append: appendFileSync,
    modeOf: (path) => statSync(path).mode & 0o777,
  }),
  fake() {
    const files = createFakeFiles({ now: Date.now });
    files.putFolder('/scratch');
    return { files, root: '/scratch', append: files.append, modeOf: files.modeOf };
  },
};

describe.each(Object.keys(rigs))('%s files', (kind) => {
  let adapters: Adapters;
  let files: Files;
  const at = (path: string) => `${adapters.root}/${path}`;
  const text = async (path: string) => (await files.read(at(path)))?.toString();
  const names = async (path = '') => (await files.list(at(path))).map(({ name }) => name).sort();
  const failsWith = (attempt: Promise<unknown>, code: string) =>
    expect(attempt).rejects.toMatchObject({ code });

  beforeEach(async () => {
    adapters = rigs[kind]!();
    files = adapters.files;
    await files.write(at('file'), 'héllo');
  });

  it('copies a folder in place of another, with its modes and links', async () => {
    await files.makeFolder(at('from/deep'));
    await files.makeFolder(at('to/old'));
    await files.write(at('from/deep/run'), 'x', { mode: 0o700 });
    await files.pointSymlink(at('from/link'), 'deep/run');
    await files.copyFolder(at('from'), at('to'));
    expect(await names('to')).toEqual(['deep', 'link']);
    expect(await files.realPath(at('to/link'))).toBe(await files.realPath(at('to/deep/run')));
    expect(await files.stat(at('to/link'))).toMatchObject({ mode: 0o700 });
    await failsWith(files.copyFolder(at('none'), at('to')), 'ENOENT');
    expect(await names()).toEqual(['file', 'from', 'to']);
  });

  it.each(['none', 'none/deeper', 'file/below'])(
    'answers for the missing path %s',
    async (path) => {
      expect(await files.stat(at(path))).toBeNull();
      expect(await files.lstat(at(path))).toBeNull();
      expect(await files.realPath(at(path))).toBeNull();
      expect(await files.read(at(path))).toBeNull();
      expect(await files.readRange(at(path), 0, 1)).toBeNull();
      expect(await files.list(at(path))).toEqual([]);
      expect(await files.rename(at(path), at('other'))).toBe(false);
      expect(files.watch(at(path), () => {})).toBeNull();
      await files.remove(at(path));
      await expect(files.copy(at(path), at('other'))).rejects.toHaveProperty('code');
      expect(await names()).toEqual(['file']);
    },
  );

  it('makes no parent folder', async () => {
    await failsWith(files.write(at('none/a'), ''), 'ENOENT');
    await failsWith(files.create(at('none/a'), ''), 'ENOENT');
    await failsWith(files.copy(at('file'), at('none/a')), 'ENOENT');
    await failsWith(files.rename(at('file'), at('none/a')), 'ENOENT');
    await failsWith(files.pointSymlink(at('none/a'), 'file'), 'ENOENT');
    expect(await names()).toEqual(['file']);
  });

  it('writes privately and by replacement, while an append keeps the inode', async () => {
    const first = await files.stat(at('file'));
    expect(first).toMatchObject({ kind: 'file', size: 6 });
    expect(adapters.modeOf(at('file'))).toBe(0o600);
    adapters.append(at('file'), '!');
    expect(await files.stat(at('file'))).toMatchObject({ size: 7, inode: first!.inode });

    await files.write(at('file'), Buffer.from('new'), { mode: 0o700, durable: true });
    expect(await text('file')).toBe('new');
    expect(adapters.modeOf(at('file'))).toBe(0o700);
    expect((await files.stat(at('file')))!.inode).not.toBe(first!.inode);
  });

  it('writes the longest name a folder allows', async () => {
    await files.write(at('n'.repeat(255)), 'long');
    expect(await text('n'.repeat(255))).toBe('long');
  });

  it('leaves no temporary file behind a failure', async () => {
    await files.makeFolder(at('folder'));
    await failsWith(files.write(at('folder'), 'x'), 'EISDIR');
    await failsWith(files.copy(at('file'), at('folder')), 'EISDIR');
    await failsWith(files.read(at('folder')), 'EISDIR');
    expect(await names()).toEqual(['file', 'folder']);
  });

  it('lets exactly one of several rivals create a file', async () => {
    const rivals = ['a', 'b', 'c', 'd'];
    const won = await Promise.all(rivals.map((name) => files.create(at('new'), name)));
    expect(rivals.filter((_name, index) => won[index])).toEqual([await text('new')]);
    expect(await names()).toEqual(['file', 'new']);
  });

  it('reads a range of bytes, cut at the end of the file', async () => {
    const range = async (start, length) => String(await files.readRange(at('file'), start, length));
    expect(await range(1, 2)).toBe('é');
    expect(await range(3, Number.MAX_SAFE_INTEGER)).toBe('llo');
    expect(await range(100, 5)).toBe('');
  });

  it('copies over a file, keeping the mode of the source', async () => {
    await files.write(at('script'), 'run', { mode: 0o700 });
    await files.copy(at('script'), at('file'));
    adapters.append(at('script'), ' more');
    expect(await text('file')).toBe('run');
    expect(adapters.modeOf(at('file'))).toBe(0o700);
  });

  it('renames over a file, keeping the inode and the modification time', async () => {
    const before = await files.stat(at('file'));
    await files.write(at('other'), 'old');
    expect(await files.rename(at('file'), at('other'))).toBe(true);
    expect(await files.stat(at('other'))).toEqual(before);
    expect(await names()).toEqual(['other']);
  });

  it('makes, moves and removes whole folders', async () => {
    await files.makeFolder(at('a/b'));
    await files.makeFolder(at('a/b'));
    expect(adapters.modeOf(at('a'))).toBe(0o700);
    await failsWith(files.makeFolder(at('file')), 'EEXIST');
    await files.rename(at('a'), at('c'));
    expect(await files.list(at('c'))).toEqual([{ name: 'b', kind: 'directory' }]);
    await files.remove(at('c'));
    expect(await names()).toEqual(['file']);
  });

  it('lets exactly one of several rivals create a folder', async () => {
    const won = await Promise.all([1, 2, 3].map(() => files.createFolder(at('lock'))));
    expect(won.sort()).toEqual([false, false, true]);
    await failsWith(files.createFolder(at('none/lock')), 'ENOENT');
  });

  it('follows and repoints a symlink, and removes only the link', async () => {
    await files.makeFolder(at('a/b'));
    await files.pointSymlink(at('link'), at('none'));
    expect(await files.stat(at('link'))).toBeNull();
    expect(await files.create(at('link'), '')).toBe(false);

    await files.pointSymlink(at('link'), 'a/b/../b');
    await files.write(at('link/inside'), 'x');
    expect(await files.realPath(at('link/inside'))).toBe(at('a/b/inside'));
    expect(await files.stat(at('link'))).toMatchObject({ kind: 'directory' });
    expect(await files.lstat(at('link'))).toMatchObject({ kind: 'symlink' });

    await files.remove(at('link'));
    expect(await names('a/b')).toEqual(['inside']);
  });

  it('never replaces a file or a folder with a symlink', async () => {
    await files.makeFolder(at('folder'));
    await failsWith(files.pointSymlink(at('folder'), 'x'), 'EEXIST');
    await failsWith(files.pointSymlink(at('file'), 'x'), 'EEXIST');
    expect(await text('file')).toBe('héllo');
  });

  it('rejects a loop of symlinks', async () => {
    await files.pointSymlink(at('loop'), 'loop');
    await failsWith(files.stat(at('loop')), 'ELOOP');
  });

  it('reports what appears, changes and goes in a folder, until stopped', async () => {
    const [early, late] = [new Set<string>(), new Set<string>()];
    const stopEarly = files.watch(adapters.root, (name) => early.add(name))!;
    const stopLate = files.watch(adapters.root, (name) => late.add(name))!;
    await files.write(at('new'), '');
    await until('the new file', () => early.has('new'));
    adapters.append(at('file'), '!');
    await until('the append', () => early.has('file'));
    await files.rename(at('file'), at('moved'));
    await until('the rename', () => late.has('moved'));

    stopEarly();
    early.clear();
    late.clear();
    await files.remove(at('new'));
    await until('the removal', () => late.has('new'));
    stopLate();
    expect(early.size).toBe(0);
  });
});

it('does not wait for a writer when a path turns out to be a named pipe', async () => {
  const pipe = `${scratch()}/task.md`;
  execFileSync('mkfifo', [pipe]);
  expect(await createNodeFiles().read(pipe)).toHaveLength(0);
});
