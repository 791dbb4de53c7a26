export interface FileInfo {
  kind: 'file' | 'directory' | 'symlink' | 'other';
  size: number;
  /** Epoch milliseconds, with a fraction. */
  modifiedAt: number;
  inode: number;
  /** The permission bits. */
  mode: number;
}

export interface FolderEntry {
  name: string;
  kind: FileInfo['kind'];
}

export interface WriteOptions {
  /** Defaults to 0o600. */
  mode?: number;
  /** Sync the file and its folder before resolving. */
  durable?: boolean;
}

/**
 * The file system. A missing path is an answer (`null`, `[]`, `false`) where a method says so; any
 * other failure rejects with an error that has Node's `code`. No method makes a parent folder.
 */
export interface Files {
  /** Follows symlinks. `null` when missing. */
  stat(path: string): Promise<FileInfo | null>;
  /** Does not follow a final symlink. `null` when missing. */
  lstat(path: string): Promise<FileInfo | null>;
  /** `null` when missing. */
  realPath(path: string): Promise<string | null>;
  /** `[]` when missing. */
  list(folder: string): Promise<FolderEntry[]>;
  /** `null` when missing. */
  read(path: string): Promise<Buffer | null>;
  /** Up to `length` bytes from `start`. `null` when missing. */
  readRange(path: string, start: number, length: number): Promise<Buffer | null>;
  /** Atomic: readers see the old content or the new. Idempotent. */
  write(path: string, content: string | Buffer, options?: WriteOptions): Promise<void>;
  /** Like `write`, but resolves `false` and changes nothing when the path exists. */
  create(path: string, content: string | Buffer, options?: WriteOptions): Promise<boolean>;
  /** Copies one file over `to`, atomically, keeping its mode. Idempotent. */
  copy(from: string, to: string): Promise<void>;
  /** Copies a folder in place of `to`, links as links. `to` is never half a copy. Idempotent. */
  copyFolder(from: string, to: string): Promise<void>;
  /** Atomic; replaces `to`. `false` when `from` is missing. */
  rename(from: string, to: string): Promise<boolean>;
  /** Removes a file or a whole folder. Idempotent. */
  remove(path: string): Promise<void>;
  /** Makes the folder and its parents. Idempotent. */
  makeFolder(path: string, mode?: number): Promise<void>;
  /** Makes one folder, or resolves `false` when the path exists. Of several rivals, one wins. */
  createFolder(path: string): Promise<boolean>;
  /** Points `link` at `target` atomically. Rejects when `link` exists and is not a symlink. */
  pointSymlink(link: string, target: string): Promise<void>;
  /**
   * Calls back with the name of each entry of `folder` that appears, changes or goes, and returns
   * the function that stops it. Best effort: `null` when the folder cannot be watched (yet).
   */
  watch(folder: string, onChange: (name: string) => void): (() => void) | null;
}
