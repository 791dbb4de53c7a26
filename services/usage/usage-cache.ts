import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { z } from 'zod';
import type { Files } from '../../adapters/files/files.js';

const VERSION = 1;
const LAUNCHES = 'launches.json';
const TALLY_NAME = /^[\da-f]{32}\.json$/;

const tallySchema = z
  .object({
    root: z.string(),
    path: z.string(),
    conversation: z.string(),
    /** The file's size, time and inode when it was last read. */
    stamp: z.string(),
    /** Where reading goes on. */
    offset: z.int().nonnegative(),
    /** A digest of the bytes just before `offset`, which tells a rewritten file from a grown one. */
    seam: z.string(),
    /** The replies that were found here before anywhere else, and the time of each. */
    ids: z.array(z.string()),
    times: z.array(z.number()),
  })
  .refine(({ ids, times }) => ids.length === times.length);

const launchSchema = z.object({ conversationId: z.string(), account: z.string(), at: z.number() });
const launchesSchema = z.array(launchSchema);
const envelope = z.object({ version: z.literal(VERSION), content: z.unknown() });

/** What is known of one transcript. */
export type Tally = z.infer<typeof tallySchema>;
export type Launch = z.infer<typeof launchSchema>;

/**
 * `<state_dir>/usage/`: a file for each transcript, so that a scan rewrites only what changed.
 * A file that is damaged, or of another version, reads as absent and is built again.
 */
export interface UsageCache {
  loadTallies(): AsyncIterable<Tally>;
  saveTally(tally: Tally): Promise<void>;
  dropTally(tally: Tally): Promise<void>;
  loadLaunches(): Promise<Launch[]>;
  saveLaunches(launches: Launch[]): Promise<void>;
}

export function digest(content: string | Buffer): string {
  return createHash('sha256').update(content).digest('hex').slice(0, 32);
}

export function createUsageCache(files: Files, stateDir: string): UsageCache {
  const folder = join(stateDir, 'usage');
  const nameOf = (tally: Tally): string => `${digest(tally.path)}.json`;

  async function load<T>(name: string, schema: z.ZodType<T>): Promise<T | null> {
    try {
      const text = (await files.read(join(folder, name)))?.toString() ?? '';
      return schema.parse(envelope.parse(JSON.parse(text)).content);
    } catch {
      return null;
    }
  }

  async function save(name: string, content: unknown): Promise<void> {
    await files.makeFolder(folder, 0o700);
    await files.write(join(folder, name), JSON.stringify({ version: VERSION, content }));
  }

  return {
    async *loadTallies() {
      for (const { name } of await files.list(folder)) {
        if (!TALLY_NAME.test(name)) continue;
        const tally = await load(name, tallySchema);
        if (tally) yield tally;
        else await files.remove(join(folder, name));
      }
    },
    saveTally: (tally) => save(nameOf(tally), tally),
    dropTally: (tally) => files.remove(join(folder, nameOf(tally))),
    loadLaunches: async () => (await load(LAUNCHES, launchesSchema)) ?? [],
    saveLaunches: (launches) => save(LAUNCHES, launches),
  };
}
