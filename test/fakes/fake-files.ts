import type { FileInfo, Files } from '../../adapters/files/files.js';
import { systemError } from './system-error.js';

interface Stamp {
  inode: number;
  mode: number;
  modifiedAt: number;
}
type File = Stamp & { kind: 'file'; content: Buffer };
type Symlink = Stamp & { kind: 'symlink'; target: string };
type Folder = Stamp & {
  kind: 'directory';
  entries: Map<string, Node>;
  watchers: Set<{ onChange: (name: string) => void }>;
};
type Node = File | Symlink | Folder;

/** A name in a folder that exists, and what is there, if anything. */
interface Place {
  folder: Folder;
  name: string;
  node: Node | undefined;
  /** The parts of the real path. */
  trail: string[];
}

/** The port, and synchronous helpers that stand for other programs and for a test's eyes. */
export interface FakeFiles extends Files {
  /** Writes in place, as an editor or a shell would, making the parent folders. */
  put(path: string, content: string | Buffer, options?: { mode?: number }): void;
  /** Keeps the inode. Makes the file and its parents if need be. */
  append(path: string, content: string | Buffer): void;
  putFolder(path: string): void;
  /** Sets the modification time. */
  touch(path: string, modifiedAt: number): void;
  /** Removes a file or a whole folder. */
  drop(path: string): void;
  /** The file's text. `null` when there is no such file. */
  get(path: string): string | null;
  /** The sorted names in a folder. */
  names(folder: string): string[];
  modeOf(path: string): number | null;
  /** Watches that have not been stopped. */
  watchCount(): number;
  /** Grows with every change to a file or folder. */
  changeCount(): number;
}

const MAX_SYMLINK_HOPS = 40;

/** Paths are absolute. Modes are recorded, not enforced. */
export function createFakeFiles({ now }: { now: () => number }): FakeFiles {
  let lastInode = 0;
  let watchCount = 0;
  let changeCount = 0;
  const stamp = (mode: number): Stamp => ({ inode: ++lastInode, mode, modifiedAt: now() });
  const newFile = (content: string | Buffer, mode = 0o600): File => ({
    kind: 'file',
    content: Buffer.from(content),
    ...stamp(mode),
  });
  const newFolder = (mode: number): Folder => ({
    kind: 'directory',
    entries: new Map(),
    watchers: new Set(),
    ...stamp(mode),
  });
  const root = newFolder(0o755);

  /** A string is the error code. With `parentMode`, missing parents are made. */
  function locate(path: string, follow: boolean, parentMode?: number): Place | string {
    const pending = partsOf(path);
    const folders = [root];
    const trail: string[] = [];
    let hops = 0;
    for (let name = pending.pop(); name !== undefined; name = pending.pop()) {
      if (name === '..') {
        if (trail.pop() !== undefined) folders.pop();
        continue;
      }
      const folder = folders[trail.length]!;
      const last = pending.length === 0;
      let node = folder.entries.get(name);
      if (node?.kind === 'symlink' && (follow || !last)) {
        if (++hops > MAX_SYMLINK_HOPS) throw systemError('ELOOP', path);
        if (node.target.startsWith('/')) [folders.length, trail.length] = [1, 0];
        pending.push(...partsOf(node.target));
        continue;
      }
      trail.push(name);
      if (last) return { folder, name, node, trail };
      if (!node && parentMode !== undefined) set({ folder, name }, (node = newFolder(parentMode)));
      if (!node) return 'ENOENT';
      if (node.kind !== 'directory') return 'ENOTDIR';
      folders.push(node);
    }
    return {
      folder: folders.at(-2) ?? root,
      name: trail.at(-1) ?? '',
      node: folders.at(-1),
      trail,
    };
  }

  function find(path: string, follow = true): Node | undefined {
    const place = locate(path, follow);
    return typeof place === 'string' ? undefined : place.node;
  }

  function reach(path: string, follow: boolean, parentMode?: number): Place {
    const place = locate(path, follow, parentMode);
    if (typeof place === 'string') throw systemError(place, path);
    return place;
  }

  function announce(folder: Folder, name: string): void {
    changeCount++;
    for (const watcher of folder.watchers) {
      void Promise.resolve().then(() => folder.watchers.has(watcher) && watcher.onChange(name));
    }
  }

  function set({ folder, name }: Pick<Place, 'folder' | 'name'>, node: Node | undefined): void {
    if (node) folder.entries.set(name, node);
    else folder.entries.delete(name);
    folder.modifiedAt = now();
    announce(folder, name);
  }

  function replace(path: string, node: Node): void {
    const place = reach(path, false);
    const present = place.node;
    if (present?.kind === 'directory') {
      if (node.kind !== 'directory') throw systemError('EISDIR', path);
      if (present.entries.size > 0) throw systemError('ENOTEMPTY', path);
    } else if (present && node.kind === 'directory') throw systemError('ENOTDIR', path);
    set(place, node);
  }

  function fileAt(path: string): File | undefined {
    const node = find(path);
    if (node && node.kind !== 'file') throw systemError('EISDIR', path);
    return node;
  }

  function put(path: string, content: string | Buffer, { mode }: { mode?: number } = {}): void {
    const place = reach(path, true, 0o755);
    if (!place.node) return set(place, newFile(content, mode ?? 0o644));
    if (place.node.kind !== 'file') throw systemError('EISDIR', path);
    place.node.content = Buffer.from(content);
    place.node.mode = mode ?? place.node.mode;
    place.node.modifiedAt = now();
    announce(place.folder, place.name);
  }

  function putFolder(path: string, mode = 0o700): void {
    const place = reach(path, true, mode);
    if (!place.node) set(place, newFolder(mode));
    else if (place.node.kind !== 'directory') throw systemError('EEXIST', path);
  }

  function drop(path: string): void {
    const place = locate(path, false);
    if (typeof place === 'string' || !place.node) return;
    empty(place.node);
    set(place, undefined);
  }

  function empty(node: Node): void {
    if (node.kind !== 'directory') return;
    for (const [name, child] of node.entries) {
      empty(child);
      set({ folder: node, name }, undefined);
    }
  }

  function clone(node: Node): Node {
    if (node.kind !== 'directory') return { ...node, ...stamp(node.mode) };
    const entries = [...node.entries].map(([name, child]) => [name, clone(child)] as const);
    return { ...newFolder(node.mode), entries: new Map(entries) };
  }

  function names(path: string): string[] {
    const node = find(path);
    return node?.kind === 'directory' ? [...node.entries.keys()].sort() : [];
  }

  async function readRange(path: string, start: number, length: number): Promise<Buffer | null> {
    const file = fileAt(path);
    return file ? Buffer.from(file.content.subarray(start, start + length)) : null;
  }

  return {
    stat: async (path) => describe(find(path)),
    lstat: async (path) => describe(find(path, false)),
    async realPath(path) {
      const place = locate(path, true);
      return typeof place !== 'string' && place.node ? `/${place.trail.join('/')}` : null;
    },
    async list(path) {
      const node = find(path);
      if (node?.kind !== 'directory') return [];
      return [...node.entries.keys()]
        .sort()
        .map((name) => ({ name, kind: node.entries.get(name)!.kind }));
    },
    read: (path) => readRange(path, 0, Infinity),
    readRange,
    write: async (path, content, options) => replace(path, newFile(content, options?.mode)),
    async create(path, content, options) {
      const place = reach(path, false);
      if (place.node) return false;
      set(place, newFile(content, options?.mode));
      return true;
    },
    async copy(from, to) {
      const file = fileAt(from);
      if (!file) throw systemError('ENOENT', from);
      replace(to, newFile(file.content, file.mode));
    },
    async copyFolder(from, to) {
      const folder = find(from);
      if (!folder) throw systemError('ENOENT', from);
      set(reach(to, false), clone(folder));
    },
    async rename(from, to) {
      const source = locate(from, false);
      if (typeof source === 'string' || !source.node) return false;
      if (find(to, false) === source.node) return true;
      replace(to, source.node);
      set(source, undefined);
      return true;
    },
    remove: async (path) => drop(path),
    makeFolder: async (path, mode) => putFolder(path, mode),
    async createFolder(path) {
      const place = reach(path, false);
      if (!place.node) set(place, newFolder(0o700));
      return !place.node;
    },
    async pointSymlink(link, target) {
      const place = reach(link, false);
      if (place.node && place.node.kind !== 'symlink') {
        throw systemError('EEXIST', `${link} exists and is not a symlink`);
      }
      set(place, { kind: 'symlink', target, ...stamp(0o777) });
    },
    watch(path, onChange) {
      const node = find(path);
      if (node?.kind !== 'directory') return null;
      const watcher = { onChange };
      node.watchers.add(watcher);
      watchCount++;
      return () => {
        if (node.watchers.delete(watcher)) watchCount--;
      };
    },

    put,
    append(path, content) {
      const before = fileAt(path)?.content;
      put(path, before ? Buffer.concat([before, Buffer.from(content)]) : content);
    },
    putFolder,
    touch(path, modifiedAt) {
      const { folder, name, node } = reach(path, true);
      if (!node) throw systemError('ENOENT', path);
      node.modifiedAt = modifiedAt;
      announce(folder, name);
    },
    drop,
    get(path) {
      const node = find(path);
      return node?.kind === 'file' ? node.content.toString() : null;
    },
    names,
    modeOf: (path) => find(path)?.mode ?? null,
    watchCount: () => watchCount,
    changeCount: () => changeCount,
  };
}

/** Last part first, ready to pop. */
function partsOf(path: string): string[] {
  return path
    .split('/')
    .filter((part) => part !== '' && part !== '.')
    .reverse();
}

function describe(node: Node | undefined): FileInfo | null {
  if (!node) return null;
  const size = node.kind === 'file' ? node.content.length : 0;
  return { kind: node.kind, size, modifiedAt: node.modifiedAt, inode: node.inode, mode: node.mode };
}
