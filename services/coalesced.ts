import { Mutex } from 'async-mutex';

/**
 * Runs `work` one call at a time. Calls made during a run share the one run that follows it, so
 * each caller is served by a run that began after it asked.
 */
export function coalesced(work: () => Promise<void>): () => Promise<void> {
  const running = new Mutex();
  let next: Promise<void> | null = null;
  return () =>
    (next ??= running.runExclusive(() => {
      next = null;
      return work();
    }));
}
