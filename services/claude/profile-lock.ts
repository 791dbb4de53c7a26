import type { Adapters } from '../adapters.js';
import type { AccountHome } from './account-home.js';

/** Claude Code touches a lock that it holds, and takes one that is older than this for abandoned. */
const STALE_AFTER_MS = 10_000;
const GIVE_UP_AFTER_MS = 15_000;
const RETRY_AFTER_MS = 25;

/**
 * Runs `work` under Claude Code's own lock on `.claude.json`: a folder beside it. Each writer reads
 * the file again once it has the lock, so neither loses the other's update.
 */
export async function withProfileLock(
  { files, clock }: Pick<Adapters, 'files' | 'clock'>,
  { profile }: AccountHome,
  work: () => Promise<void>,
): Promise<void> {
  const lock = `${profile}.lock`;
  const deadline = clock.now() + GIVE_UP_AFTER_MS;
  while (!(await files.createFolder(lock))) {
    if (clock.now() > deadline) throw new Error(`Another program keeps ${profile} locked.`);
    const held = await files.lstat(lock);
    if (held && clock.now() - held.modifiedAt > STALE_AFTER_MS) await files.remove(lock);
    else await new Promise<void>((resolve) => clock.setTimeout(resolve, RETRY_AFTER_MS));
  }
  try {
    await work();
  } finally {
    await files.remove(lock);
  }
}
