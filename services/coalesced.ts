/**
 * Runs `work` one call at a time. Calls made during a run share the one run that follows it, so
 * each caller is served by a run that began after it asked.
 */
export function coalesced(work: () => Promise<void>): () => Promise<void> {
  let last: Promise<unknown> = Promise.resolve();
  let next: Promise<void> | null = null;
  return () => {
    if (next) return next;
    const run = last.then(() => {
      next = null;
      return work();
    });
    next = run;
    last = run.catch(() => undefined);
    return run;
  };
}
