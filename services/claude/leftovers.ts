/**
 * What a pool task leaves running. `&`, `nohup` and `setsid` take a process out of the pane's tree,
 * but it keeps its environment. So each launch sets a variable, and that finds them again, after a
 * swap or a restart of the daemon too.
 */
import type { ProcessEntry, ProcessId } from '../../adapters/processes/processes.js';
import { SECOND } from '../../machines/time.js';
import { shellQuote } from '../shell-quote.js';
import type { Adapters } from '../adapters.js';

/** `<$TMUX>:<owner>`. The owner is the session's folder, which no other daemon has. */
export const TASK_VARIABLE = 'CLAUDE_FAILOVER_TASK';

/** Started on demand, and then found and used by others, whose work would end with them. */
const SHARED = /^(\S*\/)?(tmux|SCREEN|gpg-agent)\b|^ssh: .* \[mux\]|\.bootstrap\.GradleDaemon\b/;

/** Each signal, and how long it is given. The last is for what was forked meanwhile. */
const ROUNDS = [
  ['SIGTERM', 3 * SECOND],
  ['SIGKILL', SECOND],
  ['SIGKILL', SECOND],
] as const;
const EXIT_NOTICED_WITHIN_MS = 20;

type Dependencies = Pick<Adapters, 'processes' | 'clock'>;

/** A line of the launch script. */
export function markCommand(owner: string): string {
  return `export ${TASK_VARIABLE}="$TMUX":${shellQuote(owner)}`;
}

/** The panes of a tmux server that the task started inherit the variable, but not its `TMUX`. */
function isMarked({ variables }: ProcessEntry, owner: string): boolean {
  const { [TASK_VARIABLE]: mark, TMUX } = variables;
  return TMUX ? mark === `${TMUX}:${owner}` : mark?.endsWith(`:${owner}`) === true;
}

async function findLeftovers({ processes }: Dependencies, owner: string): Promise<ProcessId[]> {
  const all = await processes.list([TASK_VARIABLE, 'TMUX']);
  const marked = all.filter((it) => isMarked(it, owner));
  // A child may have cleared its environment.
  const withDescendants = (roots: ProcessEntry[]): Set<ProcessEntry> => {
    const found = new Set(roots);
    for (const { pid } of found) for (const it of all) if (it.parent === pid) found.add(it);
    return found;
  };
  const tasks = [...withDescendants(marked)];
  const spared = withDescendants(tasks.filter(({ command }) => SHARED.test(command)));
  return tasks.filter((it) => !spared.has(it));
}

async function awaitExits(
  { processes, clock }: Dependencies,
  targets: ProcessId[],
  withinMs: number,
): Promise<void> {
  const stops: (() => void)[] = [];
  const exitOf = (target: ProcessId): Promise<void> =>
    new Promise((resolve) => stops.push(processes.onExit(target, EXIT_NOTICED_WITHIN_MS, resolve)));
  const deadline = new Promise<void>((resolve) => {
    const timer = clock.setTimeout(resolve, withinMs);
    stops.push(() => clock.clearTimeout(timer));
  });
  await Promise.race([Promise.all(targets.map(exitOf)), deadline]);
  for (const stop of stops) stop();
}

/** Resolves when they have ended, or after five seconds. */
export async function endLeftovers(adapters: Dependencies, owner: string): Promise<void> {
  const { processes } = adapters;
  let left: ProcessId[] = [];
  for (const [signal, withinMs] of ROUNDS) {
    // One that was known only by its parent is not found again once that has ended.
    const survivors = left.filter(({ pid, birth }) => processes.identify(pid)?.birth === birth);
    left = [...survivors, ...(await findLeftovers(adapters, owner))];
    if (left.length === 0) return;
    for (const target of left) processes.signal(target, signal);
    await awaitExits(adapters, left, withinMs);
  }
}
