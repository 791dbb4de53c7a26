import { createHash } from 'node:crypto';
import { dirname, join, parse } from 'node:path';
import { z } from 'zod';
import type { Files } from '../../adapters/files/files.js';
import { parseJson } from '../json.js';
import { oneAtATime, type Exclusive } from '../queue/one-at-a-time.js';
import type { Adapters } from '../adapters.js';

/**
 * Brings one account's changes to a folder into another account's copy of it.
 *
 * Times cannot tell an old copy from one that was edited meanwhile. So a record in `state_dir` keeps
 * a version vector for each file in each home: the last change of every home that it includes. A
 * file is replaced or removed only by a version that includes it. Otherwise both texts are kept.
 */

/** The memory's index has a line for each note, so two of them can be joined. */
const INDEX = 'MEMORY.md';
const RECORDS = 'merges';

const versionSchema = z.object({
  /** `null` once the file is deleted. */
  hash: z.string().nullable(),
  changes: z.record(z.string(), z.number()),
});
const recordSchema = z.object({
  version: z.literal(1),
  folder: z.string(),
  prefix: z.string(),
  lastChange: z.number(),
  /** By home, then by file. */
  homes: z.record(z.string(), z.record(z.string(), versionSchema)),
});

type Version = z.infer<typeof versionSchema>;
type MergeRecord = z.infer<typeof recordSchema>;
type Dependencies = Pick<Adapters, 'files' | 'config' | 'log'>;

export interface Merge {
  /** The folder, from the top of a home. */
  folder: string;
  /** Only the files whose names start with this. */
  prefix: string;
  /** The homes to take changes from, given those that earlier merges involved. */
  from: (known: string[]) => string[];
  to: string;
}

const UNSEEN: Version = { hash: null, changes: {} };

/** Sessions of one project move together, and share its record. */
const queues = new WeakMap<Files, Exclusive>();

function hashOf(content: Buffer | string): string {
  return createHash('sha256').update(content).digest('hex').slice(0, 16);
}

function includes(one: Version, other: Version): boolean {
  return Object.entries(other.changes).every(([home, at]) => (one.changes[home] ?? 0) >= at);
}

function changesOfBoth(one: Version, other: Version): Version['changes'] {
  const homes = Object.keys({ ...one.changes, ...other.changes });
  return Object.fromEntries(
    homes.map((home) => [home, Math.max(one.changes[home] ?? 0, other.changes[home] ?? 0)]),
  );
}

async function namesIn(files: Files, folder: string, prefix = ''): Promise<string[]> {
  const entries = (await files.list(folder)).filter(({ name }) => name.startsWith(prefix));
  const names = entries.map(async ({ name, kind }) => {
    if (kind !== 'directory') return kind === 'file' ? [name] : [];
    return (await namesIn(files, join(folder, name))).map((inner) => join(name, inner));
  });
  return (await Promise.all(names)).flat();
}

/** The content for `path` when both sides changed it. An edit beats a deletion. */
async function resolveConflict(
  { files, log }: Dependencies,
  path: string,
  incoming: Buffer | null,
  present: Buffer | null,
): Promise<Buffer | null> {
  if (!incoming || !present) return incoming ?? present;
  const [shorter, longer] =
    incoming.length < present.length ? [incoming, present] : [present, incoming];
  if (longer.subarray(0, shorter.length).equals(shorter)) return longer;
  const { dir, base, name, ext } = parse(path);
  if (base === INDEX) {
    const lines = String(incoming).trimEnd().split('\n');
    const others = String(present).trimEnd().split('\n');
    return Buffer.from([...lines, ...others.filter((it) => !lines.includes(it)), ''].join('\n'));
  }
  const aside = join(dir, `${name}.conflict-${hashOf(present).slice(0, 8)}${ext}`);
  await files.write(aside, present);
  log.warn(`Two accounts changed ${path}. What it held is kept as ${aside}.`);
  return incoming;
}

async function mergeHomes(
  adapters: Dependencies,
  record: MergeRecord,
  { folder, prefix, to }: Merge,
  from: string,
): Promise<void> {
  const { files } = adapters;
  const [source, target] = [join(from, folder), join(to, folder)];
  if ((await files.realPath(source)) === (await files.realPath(target))) return;

  async function open(home: string): Promise<[string[], Record<string, Version>]> {
    const names = await namesIn(files, join(home, folder), prefix);
    // A home that was made anew must not empty the others.
    const versions = names.length > 0 ? (record.homes[home] ?? {}) : {};
    record.homes[home] = versions;
    return [[...names, ...Object.keys(versions)], versions];
  }
  const [[names, sourceVersions], [, targetVersions]] = await Promise.all([open(from), open(to)]);

  function versionOf(content: Buffer | null, home: string, last = UNSEEN): Version {
    const hash = content && hashOf(content);
    if (hash === last.hash) return last;
    return { hash, changes: { ...last.changes, [home]: ++record.lastChange } };
  }

  async function mergeFile(name: string): Promise<void> {
    const path = join(target, name);
    const incoming = await files.read(join(source, name));
    const present = await files.read(path);
    const theirs = (sourceVersions[name] = versionOf(incoming, from, sourceVersions[name]));
    const ours = (targetVersions[name] = versionOf(present, to, targetVersions[name]));
    if (includes(ours, theirs)) return;

    const isSettled = theirs.hash === ours.hash || includes(theirs, ours);
    const content = isSettled ? incoming : await resolveConflict(adapters, path, incoming, present);
    if (!content) await files.remove(path);
    else if (!present?.equals(content)) {
      await files.makeFolder(dirname(path));
      await files.write((await files.realPath(path)) ?? path, content);
    }
    const changes = changesOfBoth(ours, theirs);
    targetVersions[name] = versionOf(content, to, { hash: theirs.hash, changes });
  }

  // Every file must be done before the record is stored, also when one fails.
  const results = await Promise.allSettled([...new Set(names)].map(mergeFile));
  for (const result of results) if (result.status === 'rejected') throw result.reason;
}

/** Changes only the home `to`. Idempotent. */
export function mergeFolder(adapters: Dependencies, merge: Merge): Promise<void> {
  const { files, config } = adapters;
  const { folder, prefix } = merge;
  const path = join(config().state_dir, RECORDS, `${hashOf(join(folder, prefix))}.json`);
  const exclusive = queues.get(files) ?? oneAtATime();
  queues.set(files, exclusive);

  return exclusive(path, async () => {
    const stored = await files.read(path);
    // With no record every difference is a conflict, which loses nothing.
    const record = parseJson(recordSchema, stored) ?? {
      version: 1,
      folder,
      prefix,
      lastChange: 0,
      homes: {},
    };
    try {
      for (const from of new Set(merge.from(Object.keys(record.homes)))) {
        record.homes[from] ??= {};
        await mergeHomes(adapters, record, merge, from);
      }
    } finally {
      record.homes[merge.to] ??= {};
      const content = JSON.stringify(record);
      if (content !== String(stored)) {
        await files.makeFolder(dirname(path));
        await files.write(path, content);
      }
    }
  });
}

/** Removes the records whose files no home has. A recent one still says where notes may appear. */
export async function pruneMerges({ files, config }: Dependencies, before: number): Promise<void> {
  const records = join(config().state_dir, RECORDS);
  for (const { name } of await files.list(records)) {
    const path = join(records, name);
    if (((await files.stat(path))?.modifiedAt ?? before) >= before) continue;
    const {
      homes = {},
      folder = '',
      prefix,
    } = parseJson(recordSchema, await files.read(path)) ?? {};
    const names = Object.keys(homes).map((home) => namesIn(files, join(home, folder), prefix));
    const found = await Promise.all(names).catch(() => null);
    if (found?.flat().length === 0) await files.remove(path);
  }
}
