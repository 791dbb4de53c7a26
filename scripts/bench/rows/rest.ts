import { readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { SECOND } from '../../../machines/time.js';
import { shellQuote } from '../../../services/shell-quote.js';
import { findTmux } from '../../sandbox/programs.js';
import type { Sandbox } from '../../sandbox/sandbox.js';
import { cpuMs, residentMib } from '../gauges.js';
import { ACCOUNTS, PROJECT, startWithSessions } from '../measured-daemon.js';
import { below, ratioAtMost } from '../statistics.js';
import { now, type Row, type Trial } from '../trial.js';

const MANY = 50;
const FEW = 5;
/** V8 gives back the memory of a burst about 100 s after it. That work is within these polls. */
const POLLS = 4;
const DEFAULT_POLL = 30 * SECOND;
/** Only the processes are counted with few sessions, so that need not take a minute. */
const QUICK_POLL = 3 * SECOND;
const SETTLE = 5 * SECOND;
/** Processes that start within this of each other belong to one poll. */
const BURST_SECONDS = 1;

interface Rest {
  daemonPercent: number;
  serverPercent: number;
  earlyMib: number;
  mib: number;
  processesAPoll: number;
  note: string;
}

/** Puts a script before tmux on PATH that notes each start. Its cost counts against the daemon. */
async function noteTmuxStarts({ root }: Sandbox): Promise<string> {
  const [script, starts] = [join(root, '.bin/tmux'), join(root, 'tmux-starts')];
  const note = `read up _ </proc/uptime; echo "$up" >>${shellQuote(starts)}`;
  await rm(script);
  await writeFile(script, `#!/bin/sh\n${note}\nexec ${shellQuote(findTmux())} "$@"\n`, {
    mode: 0o700,
  });
  return starts;
}

/** How many processes each poll started. */
async function readBursts(starts: string): Promise<number[]> {
  const times = (await readFile(starts, 'utf8')).split('\n').filter(Boolean).map(Number);
  const firsts = times.flatMap((time, at) =>
    time - (times[at - 1] ?? -Infinity) > BURST_SECONDS ? at : [],
  );
  return firsts.map((first, at) => (firsts[at + 1] ?? times.length) - first);
}

async function watchRest(trial: Trial, count: number, pollMs: number | null): Promise<Rest> {
  const sandbox = await trial.sandbox(ACCOUNTS, [PROJECT]);
  const starts = await noteTmuxStarts(sandbox);
  const settings = pollMs === null ? {} : { quota: { poll_interval: `${pollMs}ms` } };
  const daemon = await startWithSessions(trial, sandbox, count, settings);
  const startSeconds = (now() - daemon.spawnedAt) / SECOND;
  const server = Number(await sandbox.tmux('display-message', '-p', '#{pid}'));
  // The first poll belongs to the start: it meets every pane for the first time.
  await writeFile(starts, '');
  await trial.until('the first poll', async () => (await readBursts(starts)).length > 0);
  await trial.pause(Math.min(SETTLE, (pollMs ?? DEFAULT_POLL) / 2));

  await writeFile(starts, '');
  const earlyMib = residentMib(daemon.pid);
  const before = { at: now(), daemon: cpuMs(daemon.pid), server: cpuMs(server) };
  await trial.pause(POLLS * (pollMs ?? DEFAULT_POLL));
  await trial.until(`${POLLS} polls`, async () => (await readBursts(starts)).length >= POLLS);
  const percentSince = (pid: number, spentMs: number): number =>
    (100 * (cpuMs(pid) - spentMs)) / (now() - before.at);
  const rest = {
    daemonPercent: percentSince(daemon.pid, before.daemon),
    serverPercent: percentSince(server, before.server),
    earlyMib,
    mib: residentMib(daemon.pid),
    processesAPoll: Math.max(...(await readBursts(starts))),
  };

  const idle = (await daemon.status()).sessions.filter(({ state }) => state === 'idle');
  if (idle.length !== count)
    throw new Error(`Only ${idle.length} of ${count} sessions stayed idle.`);
  const complaints = daemon.log().filter(({ level }) => level === 'warn' || level === 'error');
  for (const { message } of complaints) trial.explain?.(message);
  const first = complaints[0] ? ` The first: ${complaints[0].message}` : '';
  const note = `${count} sessions, started together, were idle after ${startSeconds.toFixed(1)} s. Warnings and errors logged: ${complaints.length}.${first}`;
  return { ...rest, note };
}

export const restRow: Row = {
  async measure(trial) {
    const few = await trial.within((sample) => watchRest(sample, FEW, QUICK_POLL));
    const many = await trial.within((sample) => watchRest(sample, MANY, null));
    return {
      figures: [
        {
          what: `at rest with ${MANY} sessions: share of a core, children included`,
          unit: '%',
          samples: [many.daemonPercent],
          target: below(0.5),
        },
        { what: "the tmux server's share meanwhile", unit: '%', samples: [many.serverPercent] },
        {
          what: 'resident memory just after they have started',
          unit: 'MiB',
          samples: [many.earlyMib],
        },
        {
          what: 'resident memory two minutes later',
          unit: 'MiB',
          samples: [many.mib],
          target: below(110),
        },
        {
          what: 'tmux processes a poll',
          unit: 'processes',
          samples: [many.processesAPoll],
          baseline: { what: `with ${FEW} sessions`, samples: [few.processesAPoll] },
          target: ratioAtMost(1),
        },
      ],
      notes: [many.note],
    };
  },
};
