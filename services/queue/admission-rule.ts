/**
 * When a file in an inbox may start. This is a pure rule for each file, not a statechart, since an
 * inbox may hold thousands. It has no timer: each plan applies the rule to the files that are due,
 * and the dispatcher's `waiting` state sleeps until `nextDeadline`.
 *
 *   settling ─┬─ cannot be parsed ──────→ unreadable (moved to failed/)
 *             ├─ in a listed project ───→ ready
 *             └─ in a discovered one ───→ vetting ─┬─ untracked, or released → ready
 *                                                  └─ git may track it ──────→ quarantined
 *
 * A file that is empty, not a plain file or not ours to move is `stuck`. A change to a file starts
 * it again at `settling`, and so does a rescan for one that is `stuck` or `quarantined`.
 */
import type { Tracking } from './quarantine.js';
import type { WaitingTask } from './schedule.js';

/** How long a file that was written in place must stay unchanged. */
const SETTLE_MS = 1000;
/** Files written this close together settle together, so that they start in priority order. */
const BURST_MS = 500;
const HOW_TO_RELEASE = 'Read it, then release it with "claude-failover task retry"';

export type Stage = 'settling' | 'vetting' | 'ready' | 'quarantined' | 'stuck' | 'unreadable';

export interface Admission {
  stage: Stage;
  /** Why it cannot start. `null` once it is `ready`. */
  obstacle: string | null;
  /** When the file, or git, was last known to be busy. Its deadline counts from here. */
  quietSince: number;
}

export interface Arrival extends WaitingTask, Admission {
  /** Known to be complete, as when it was moved in. It need not settle. */
  whole: boolean;
  /** Why it must go to `failed/` once it has settled. */
  flaw: string | null;
}

/** For a `settling` file that is whole or due. */
export function afterSettling(
  { flaw, project }: Arrival,
  isOpenForWriting: boolean,
  now: number,
): Partial<Admission> {
  if (isOpenForWriting) {
    return { obstacle: 'a program has its file open for writing', quietSince: now };
  }
  if (flaw !== null) return { stage: 'unreadable', obstacle: `it cannot be run: ${flaw}` };
  if (project.listed) return { stage: 'ready', obstacle: null };
  // Vetting is due at once, so the obstacle shows only if git turns out to be busy.
  const obstacle = 'git is changing its repository (index.lock exists)';
  return { stage: 'vetting', obstacle, quietSince: -Infinity };
}

/** For a `vetting` file. */
export function afterVetting(tracking: Tracking, mayRun: boolean, now: number): Partial<Admission> {
  if (mayRun) return { stage: 'ready', obstacle: null };
  if (tracking.kind === 'busy') return { quietSince: now };
  const cause =
    tracking.kind === 'known'
      ? 'git tracks it, so it may have come with a clone'
      : `git cannot tell if it tracks it (${tracking.cause})`;
  return { stage: 'quarantined', obstacle: `${cause}. ${HOW_TO_RELEASE}` };
}

export function deadlineOf({ quietSince }: Admission): number {
  return quietSince + SETTLE_MS;
}

/** The `settling` files, in groups that are due together. Earliest first. */
export function bursts<File extends Admission>(files: File[]): { dueAt: number; files: File[] }[] {
  const settling = files.filter(({ stage }) => stage === 'settling');
  const found: { beganAt: number; dueAt: number; files: File[] }[] = [];
  for (const file of settling.sort((a, b) => a.quietSince - b.quietSince)) {
    let burst = found.at(-1);
    if (!burst || file.quietSince > burst.beganAt + BURST_MS) {
      found.push((burst = { beganAt: file.quietSince, dueAt: 0, files: [] }));
    }
    burst.dueAt = Math.ceil(deadlineOf(file));
    burst.files.push(file);
  }
  return found;
}

/** When the rule must next be applied, even if no file changes. `Infinity` for never. */
export function nextDeadline(files: Admission[]): number {
  return files
    .filter(({ stage }) => stage === 'vetting')
    .reduce((at, file) => Math.min(at, deadlineOf(file)), bursts(files)[0]?.dueAt ?? Infinity);
}
