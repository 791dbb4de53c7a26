import type { Processes } from '../../adapters/processes/processes.js';
import type { Quarantine } from './quarantine.js';
import type { Inbox, InboxFile } from './inbox.js';

/** How long a file that was written in place must rest. */
const SETTLE_MS = 1000;
/** Files written this close together settle together, so that they start in priority order. */
const BURST_MS = 500;

interface Arrival {
  inbox: Inbox;
  file: InboxFile;
}

/**
 * Takes new files through `settling` and `vetting`. Resolves to when it is next worth calling, if
 * time alone can make it so.
 */
export async function admit(
  inboxes: readonly Inbox[],
  {
    processes,
    quarantine,
    now,
  }: { processes: Processes; quarantine: Quarantine; now: () => number },
): Promise<number | null> {
  const inStage = (stage: InboxFile['stage']): Arrival[] =>
    inboxes.flatMap((inbox) =>
      [...inbox.pending].filter((file) => file.stage === stage).map((file) => ({ inbox, file })),
    );

  for (const arrival of inStage('settling')) if (arrival.file.whole) settle(arrival);
  const rested = bursts(inStage('settling'))
    .filter(({ dueAt }) => dueAt <= now())
    .flatMap(({ arrivals }) => arrivals);
  if (rested.length > 0) {
    const open = await processes.openForWriting(rested.map(({ file }) => file.path));
    for (const arrival of rested) {
      if (!open.has(arrival.file.path)) settle(arrival);
      else {
        arrival.file.quietSince = now();
        arrival.file.obstacle = 'a program has its file open for writing';
      }
    }
  }
  for (const inbox of inboxes) if (inbox.pending.size > 0) await vet(inbox, quarantine, now());

  const nextAt = inStage('vetting').reduce(
    (earliest, { file }) => Math.min(earliest, file.quietSince + SETTLE_MS),
    bursts(inStage('settling'))[0]?.dueAt ?? Infinity,
  );
  return nextAt === Infinity ? null : nextAt;
}

/** Earliest first. */
function bursts(settling: Arrival[]): { dueAt: number; arrivals: Arrival[] }[] {
  const found: { beganAt: number; dueAt: number; arrivals: Arrival[] }[] = [];
  for (const arrival of settling.sort((a, b) => a.file.quietSince - b.file.quietSince)) {
    const { quietSince } = arrival.file;
    let burst = found.at(-1);
    if (!burst || quietSince > burst.beganAt + BURST_MS) {
      found.push((burst = { beganAt: quietSince, dueAt: 0, arrivals: [] }));
    }
    burst.dueAt = Math.ceil(quietSince + SETTLE_MS);
    burst.arrivals.push(arrival);
  }
  return found;
}

function settle({ inbox, file }: Arrival): void {
  file.quietSince = -Infinity;
  if (file.flaw !== null) inbox.moveTo(file, 'unreadable', `it cannot be run: ${file.flaw}`);
  else if (inbox.project.listed) inbox.moveTo(file, 'ready', null);
  else inbox.moveTo(file, 'vetting', 'git is changing its repository (index.lock exists)');
}

async function vet(inbox: Inbox, quarantine: Quarantine, now: number): Promise<void> {
  const files = [...inbox.pending].filter((file) => file.stage === 'vetting');
  if (!files.some((file) => file.quietSince + SETTLE_MS <= now)) return;
  const { path } = inbox.project;
  const tracking = await quarantine.tracking(path);
  const fix = 'Read it, then release it with "claude-failover task retry"';
  for (const file of files) {
    const isOwn = tracking.kind === 'known' && !tracking.names.has(file.fileName);
    if (isOwn || (file.digest && (await quarantine.isReleased(path, file.id, file.digest)))) {
      inbox.moveTo(file, 'ready', null);
    } else if (tracking.kind === 'busy') {
      file.quietSince = now;
    } else if (tracking.kind === 'known') {
      inbox.moveTo(file, 'held', `git tracks it, so it may have come with a clone. ${fix}`);
    } else {
      inbox.moveTo(file, 'held', `git cannot tell if it tracks it (${tracking.cause}). ${fix}`);
    }
  }
}
