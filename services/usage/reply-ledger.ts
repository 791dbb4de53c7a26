import type { Files } from '../../adapters/files/files.js';
import { readReplies } from './reply-reader.js';
import type { Transcript } from './transcript-listing.js';
import { digest, type Tally, type UsageCache } from './usage-cache.js';

const SEAM_BYTES = 512;

/**
 * Every reply of the last week, once, in the tally of the transcript where it was first found.
 * A reply stays when its transcript is cut or deleted: the quota was spent all the same.
 */
export interface ReplyLedger {
  tallies(): Tally[];
  /** Reads what is new in a transcript. Replies up to `since` are left out. */
  catchUp(transcript: Transcript, since: number, signal?: AbortSignal): Promise<void>;
  /** Forgets replies up to `since`, and then the empty tallies of files that are not `current`. */
  expire(since: number, current: Transcript[]): Promise<void>;
}

/** A cache that cannot be read or written costs time only: that goes to `onError`. */
export async function openReplyLedger(
  files: Files,
  cache: UsageCache,
  onError: (error: unknown) => void,
): Promise<ReplyLedger> {
  const tallies = new Map<string, Tally>();
  const counted = new Set<string>();

  function add(tally: Tally, id: string, at: number): void {
    if (counted.has(id)) return;
    counted.add(id);
    tally.ids.push(id);
    tally.times.push(at);
  }

  async function seamAt(path: string, offset: number): Promise<string> {
    const length = Math.min(offset, SEAM_BYTES);
    return digest((await files.readRange(path, offset - length, length)) ?? '');
  }

  function forgetOldReplies(tally: Tally, since: number): void {
    if (tally.times.every((at) => at > since)) return;
    tally.ids = tally.ids.filter((id, index) => {
      const isRecent = (tally.times[index] ?? 0) > since;
      if (!isRecent) counted.delete(id);
      return isRecent;
    });
    tally.times = tally.times.filter((at) => at > since);
  }

  try {
    for await (const stored of cache.loadTallies()) {
      const tally = { ...stored, ids: [], times: [] };
      stored.ids.forEach((id, index) => add(tally, id, stored.times[index] ?? 0));
      tallies.set(tally.path, tally);
    }
  } catch (error) {
    onError(error);
  }

  return {
    tallies: () => [...tallies.values()],

    async catchUp({ root, path, conversation, size, modifiedAt, inode }, since, signal) {
      const stamp = `${size} ${modifiedAt} ${inode}`;
      const known = tallies.get(path);
      if (known?.stamp === stamp) return;

      // A swap back replaces the file with a longer copy of itself, so the inode tells nothing.
      const start = known && known.seam === (await seamAt(path, known.offset)) ? known.offset : 0;
      const { replies, end } = await readReplies(files, path, start, signal);
      const seam = await seamAt(path, end);

      const { ids = [], times = [] } = known ?? {};
      const tally: Tally = { root, path, conversation, stamp, offset: end, seam, ids, times };
      for (const [id, at] of replies) if (at > since) add(tally, id, at);
      tallies.set(path, tally);
      await cache.saveTally(tally).catch(onError);
    },

    async expire(since, current) {
      const paths = new Set(current.map(({ path }) => path));
      for (const tally of tallies.values()) {
        forgetOldReplies(tally, since);
        if (tally.ids.length > 0 || paths.has(tally.path)) continue;
        tallies.delete(tally.path);
        await cache.dropTally(tally).catch(onError);
      }
    },
  };
}
