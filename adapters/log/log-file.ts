import {
  closeSync,
  fchmodSync,
  fstatSync,
  mkdirSync,
  openSync,
  renameSync,
  writeFileSync,
} from 'node:fs';
import { dirname } from 'node:path';

export interface LogFile {
  /** Throws when the line cannot be written. The next call tries afresh. */
  append(line: string): void;
  close(): void;
}

/**
 * A private file that moves to `<path>.1` when it is full. It stands in for winston's File
 * transport, which waits for a drain that never comes once the disk is full, and with that stops
 * the other transports. Writes are synchronous, so the last line before a crash is on disk.
 */
export function createLogFile(path: string, maxBytes: number): LogFile {
  let descriptor: number | null = null;

  function open(): number {
    mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
    descriptor = openSync(path, 'a', 0o600);
    if (fstatSync(descriptor).isFile()) fchmodSync(descriptor, 0o600);
    return descriptor;
  }

  function close(): void {
    const closing = descriptor;
    descriptor = null;
    if (closing !== null) closeSync(closing);
  }

  return {
    append(line) {
      const { size, nlink } = fstatSync(descriptor ?? open());
      const wasDeleted = nlink === 0;
      const isFull = size > 0 && size + Buffer.byteLength(line) > maxBytes;
      if (wasDeleted || isFull) close();
      if (isFull && !wasDeleted) renameSync(path, `${path}.1`);
      writeFileSync(descriptor ?? open(), line);
    },
    close,
  };
}
