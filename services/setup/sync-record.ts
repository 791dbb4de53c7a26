import { createHash } from 'node:crypto';
import { dirname, join } from 'node:path';
import { z } from 'zod';
import type { Files } from '../../adapters/files/files.js';
import { jsonObject, readJson } from './settings-files.js';

/** In the home itself, so that it is moved, restored or deleted together with the copies. */
const NAME = '.claude-failover-setup.json';

const recordSchema = z.object({
  version: z.literal(1),
  /** By path. A file is our copy while its content has one of the digests. */
  files: z.record(
    z.string().refine((path) => !path.split('/').includes('..')),
    z.object({ stamp: z.string(), digests: z.array(z.string()) }),
  ),
  /** By path: the entries that were copied. `next` counts instead if its write took place. */
  documents: z.record(
    z.string(),
    z.object({
      copied: jsonObject,
      next: z.object({ digest: z.string(), copied: jsonObject }).optional(),
    }),
  ),
});

/** What `setup_from` put into a home. Everything else there is the operator's. */
export type SyncRecord = z.infer<typeof recordSchema>;

/** What one part of a sync would do. Nothing has been written yet. */
export interface Plan {
  /** The names of what differs and would be changed. */
  changed: string[];
  /** The names of what differs and is the operator's. */
  kept: string[];
  /** Does it, and notes it in the record that the plan was made with. */
  apply?: () => Promise<void>;
}

export async function readRecord(files: Files, home: string): Promise<SyncRecord> {
  const record = await readJson(files, join(home, NAME), recordSchema);
  return record ?? { version: 1, files: {}, documents: {} };
}

export function writeRecord(files: Files, home: string, record: SyncRecord): Promise<void> {
  return files.write(join(home, NAME), JSON.stringify(record));
}

export function digestOf(content: Buffer | string): string {
  return createHash('sha256').update(content).digest('base64url');
}

/** Whether `path` in `home` is, or lies under, something that the operator linked elsewhere. */
export async function isLinked(files: Files, home: string, path: string): Promise<boolean> {
  if (path === '.') return false;
  if ((await files.lstat(join(home, path)))?.kind === 'symlink') return true;
  return isLinked(files, home, dirname(path));
}
