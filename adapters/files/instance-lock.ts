import { truncateSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import Sqlite from 'better-sqlite3';
import { z } from 'zod';
import { errorCode } from '../error-code.js';
import { createProcesses } from '../linux/linux-processes.js';
import { createNodeFiles } from './node-files.js';
import { ensurePrivateFile, isDamage } from '../database/sqlite-file.js';

export type InstanceLock =
  | { acquired: true; release: () => void }
  /** `holderPid` is `null` when the holder cannot be seen, as from another container. */
  | { acquired: false; holderPid: number | null };

/** A new holder needs a moment to write its pid, and a killed one to release the lock. */
const ATTEMPTS = 20;
const RETRY_MS = 50;

const holderNote = z.object({ version: z.literal(1), pid: z.int(), birth: z.string() });

/** Keeps each connection from the garbage collector, which would close it and so unlock. */
const held = new Set<Sqlite.Database>();

/**
 * Node has no file locks, so SQLite takes one: a write transaction that never commits. The kernel
 * ties it to the inode and to this process alone, and frees it however the process ends. Of any
 * number of rivals exactly one gets an IMMEDIATE lock; with EXCLUSIVE all of them can lose.
 */
function tryLock(path: string): Sqlite.Database | null {
  ensurePrivateFile(path);
  const sqlite = new Sqlite(path, { timeout: 0 });
  try {
    sqlite.pragma('journal_mode = MEMORY');
    sqlite.exec('BEGIN IMMEDIATE');
    return sqlite;
  } catch (error) {
    sqlite.close();
    // The file is meant to be empty. Emptying it keeps the inode, and so anyone's lock.
    if (isDamage(error)) truncateSync(path);
    else if (errorCode(error) !== 'SQLITE_BUSY') throw error;
    return null;
  }
}

function parseNote(content: Buffer | null): z.infer<typeof holderNote> | null {
  try {
    return holderNote.parse(JSON.parse(String(content)));
  } catch {
    return null;
  }
}

/** One daemon to a state folder. Makes the folder if need be. */
export async function acquireInstanceLock(stateDir: string): Promise<InstanceLock> {
  const [files, processes] = [createNodeFiles(), createProcesses()];
  // The note only names the holder in a message; the lock never depends on it.
  const notePath = join(stateDir, 'daemon.holder');

  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    const lock = tryLock(join(stateDir, 'daemon.lock'));
    if (lock) {
      held.add(lock);
      const note = JSON.stringify({ version: 1, ...processes.identify(process.pid) });
      await files.write(notePath, note).catch(() => undefined);
      return { acquired: true, release: () => void held.delete(lock.close()) };
    }
    const holder = parseNote(await files.read(notePath));
    if (holder && processes.identify(holder.pid)?.birth === holder.birth) {
      return { acquired: false, holderPid: holder.pid };
    }
    await sleep(RETRY_MS);
  }
  return { acquired: false, holderPid: null };
}
