import { readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { SH_READ_UPTIME } from '../../../../adapters/linux/platform.js';
import { SECOND } from '../../../../machines/time.js';
import { shellQuote } from '../../../../services/shell-quote.js';
import { findTmux } from '../../../sandbox/programs.js';
import type { Sandbox } from '../../../sandbox/sandbox.js';
import { cpuMs, residentMib } from '../../../../adapters/linux/process-gauges.js';
import { ACCOUNTS, PROJECT, startWithSessions } from '../measured-daemon.js';
import { below, ratioAtMost } from '../statistics.js';
import { now, type Row, type Trial } from '../trial.js';

const MANY = 50;
const FEW = 5;
/** V8 collects, and gives back the memory of a burst, about two minutes after it: within these polls. */
const SETTLING_POLLS = 5;
const POLLS = 3;
const DEFAULT_POLL = 30 * SECOND;
/** Only the processes are counted with few sessions, so that need not take a minute. */
const QUICK_POLL = 3 * SECOND;
const SETTLE = 5 * SECOND;
/** Processes that start within this of each other belong to one poll. */
const BURST_SECONDS = 1;

interface Rest {
  daemonPercent: number;
  serverPercent: number;
  earlyPercent: number;
  earlyMib: number;
  mib: number;
  processesAPoll: number;
  note: string;
}

/** Puts a script before tmux on PATH that notes each start. Its cost counts against the daemon. */
async function noteTmuxStarts({ root }: Sandbox): Promise<string> {
  const [script, starts] = [join(root, '.bin/tmux'), join(root, 'tmux-starts')];
  const note = `${SH_READ_UPTIME}; echo "$up" >>${shellQuote(starts)}`;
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

  async function percentsOver(polls: number): Promise<{ daemon: number; server: number }> {
    await writeFile(starts, '');
    const before = { at: now(), daemon: cpuMs(daemon.pid), server: cpuMs(server) };
    await trial.pause(polls * (pollMs ?? DEFAULT_POLL));
    await trial.until(`${polls} polls`, async () => (await readBursts(starts)).length >= polls);
    const since = (pid: number, spentMs: number): number =>
      (100 * (cpuMs(pid) - spentMs)) / (now() - before.at);
    return { daemon: since(daemon.pid, before.daemon), server: since(server, before.server) };
  }
  const earlyMib = residentMib(daemon.pid);
  const early = await percentsOver(SETTLING_POLLS);
  const steady = await percentsOver(POLLS);
  const rest = {
    earlyPercent: early.daemon,
    earlyMib,
    daemonPercent: steady.daemon,
    serverPercent: steady.server,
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
        { what: 'resident memory', unit: 'MiB', samples: [many.mib], target: below(110) },
        {
          what: 'before that, just after they started: share of a core',
          unit: '%',
          samples: [many.earlyPercent],
        },
        { what: 'resident memory then', unit: 'MiB', samples: [many.earlyMib] },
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
