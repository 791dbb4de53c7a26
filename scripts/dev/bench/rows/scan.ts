import { mkdtemp, readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { HOUR } from '../../../../machines/time.js';
import type { Status } from '../../../../services/control/status-schemas.js';
import type { Sandbox } from '../../../sandbox/sandbox.js';
import { CCUSAGE, installCcusage } from '../ccusage.js';
import { MIB, mibRead, peakMib } from '../../../../adapters/linux/process-gauges.js';
import { PROJECT, startDaemon, type MeasuredDaemon } from '../measured-daemon.js';
import { below, interleave, ratioAtMost } from '../statistics.js';
import { Transcripts } from '../transcripts.js';
import { now, type Row, type Trial } from '../trial.js';

const ACCOUNT = 'a';
const BYTES = 1e9;
/** Far above the replies that there are, so that usage tells their number and starts no swap. */
const WEEKLY_LIMIT = 10_000_000;
/** More often, and answering would take a fair share of the time that is measured. */
const PROBE_EVERY_MS = 20;
const GROWN_FILES = 8;
/** For the bytes before each seam, which are read again, and for the requests that watch. */
const SLACK_MIB = 0.5;

const repliesIn = ({ accounts }: Status): number =>
  Math.round((accounts[0]?.usageWeek ?? 0) * WEEKLY_LIMIT);

/** An account with a gigabyte of transcripts, which are in the page cache for every reader. */
class BusyWeek {
  private constructor(
    readonly sandbox: Sandbox,
    readonly transcripts: Transcripts,
  ) {}

  static async write(trial: Trial): Promise<BusyWeek> {
    const sandbox = await trial.sandbox([ACCOUNT], [PROJECT]);
    const transcripts = new Transcripts(sandbox.accountHome(ACCOUNT));
    while (transcripts.bytes < BYTES) {
      await transcripts.addConversation(BYTES - transcripts.bytes);
      await trial.pause(0);
    }
    // Or the first sample would share the disk with all that is still to be written.
    await trial.run(['sync', '--file-system', sandbox.root], sandbox);
    return new BusyWeek(sandbox, transcripts);
  }

  /** With a new state folder, unless `settings` names one. With a limit of 0 it scans nothing. */
  async start(trial: Trial, settings: object = {}, limit = WEEKLY_LIMIT): Promise<MeasuredDaemon> {
    const { sandbox } = this;
    const home = sandbox.accountHome(ACCOUNT);
    return startDaemon(trial, sandbox, {
      state_dir: await mkdtemp(join(sandbox.root, 'state-')),
      accounts: [{ name: ACCOUNT, home, limits: { weekly_msgs: limit } }],
      ...settings,
    });
  }

  async counted(daemon: MeasuredDaemon): Promise<void> {
    const enough = (status: Status): boolean => repliesIn(status) >= this.transcripts.replies;
    this.check('The daemon', repliesIn(await daemon.reaches('every reply is counted', enough)));
  }

  check(who: string, counted: number): void {
    const { replies } = this.transcripts;
    if (counted !== replies) throw new Error(`${who} counted ${counted} replies of ${replies}.`);
  }

  /** Resolves with the MiB added. */
  async grow(): Promise<number> {
    const { transcripts } = this;
    const before = transcripts.bytes;
    for (const path of transcripts.paths.slice(0, GROWN_FILES)) {
      await transcripts.extend(path, MIB / 2, Date.now() - HOUR);
    }
    return (transcripts.bytes - before) / MIB;
  }
}

async function firstScan(
  trial: Trial,
  week: BusyWeek,
): Promise<{ ms: number; mib: number; worstMs: number }> {
  // The first `fetch` loads its own code, which must not count as the daemon's delay.
  await (await fetch(week.sandbox.stub.url)).text();
  const daemon = await week.start(trial);
  let endedAt: number | null = null;
  let worstMs = 0;
  const probe = async (): Promise<void> => {
    while (endedAt === null) {
      const askedAt = now();
      const response = await fetch(`${daemon.url}/healthz`);
      if (!response.ok) throw new Error(`/healthz answered ${response.status}.`);
      await response.text();
      worstMs = Math.max(worstMs, now() - askedAt);
      await trial.pause(PROBE_EVERY_MS);
    }
  };
  await Promise.all([week.counted(daemon).finally(() => (endedAt = now())), probe()]);
  return { ms: (endedAt ?? NaN) - daemon.spawnedAt, mib: peakMib(daemon.pid), worstMs };
}

export const scanRow: Row = {
  samples: 3,
  async measure(trial, rounds) {
    const week = await BusyWeek.write(trial);
    const ccusage = await installCcusage(trial, week.sandbox);
    const { theirs, ours } = await interleave(rounds, {
      async theirs() {
        const { ms, replies } = await ccusage(week.sandbox.accountHome(ACCOUNT));
        week.check(CCUSAGE, replies);
        return ms;
      },
      ours: () => trial.within((sample) => firstScan(sample, week)),
    });
    const { paths, replies } = week.transcripts;
    return {
      figures: [
        {
          what: 'first usage scan of 1 GB, from the start of the process',
          unit: 'ms',
          samples: ours.map(({ ms }) => ms),
          baseline: { what: '`ccusage blocks --offline`', samples: theirs },
          target: ratioAtMost(1 / 4),
        },
        {
          what: 'peak memory',
          unit: 'MiB',
          samples: ours.map(({ mib }) => mib),
          target: below(200),
        },
        {
          what: 'the slowest `/healthz` meanwhile, of all the samples',
          unit: 'ms',
          samples: [Math.max(...ours.map(({ worstMs }) => worstMs))],
          target: below(100),
        },
      ],
      notes: [
        `The daemon and ${CCUSAGE} (with \`--json\`) each counted all ${replies} replies in ${paths.length} generated files, which were in the page cache.`,
      ],
    };
  },
};

async function mibIn(folder: string): Promise<number> {
  const files = await Promise.all((await readdir(folder)).map((name) => stat(join(folder, name))));
  return files.reduce((sum, { size }) => sum + size, 0) / MIB;
}

export const rescanRow: Row = {
  async measure(trial) {
    const week = await BusyWeek.write(trial);
    const unscanning = await week.start(trial, {}, 0);
    await unscanning.reaches('it has started', ({ dispatcher }) => dispatcher.state === 'idle');
    const startUp = mibRead(unscanning.pid);
    await unscanning.stop();

    const daemon = await week.start(trial, { quota: { poll_interval: '2s' } });
    await week.counted(daemon);
    const afterFirst = mibRead(daemon.pid);
    if (afterFirst < BYTES / MIB) throw new Error('The kernel does not count what the scan reads.');
    const added = await week.grow();
    await week.counted(daemon);
    const later = mibRead(daemon.pid) - afterFirst;
    await daemon.stop();

    const addedMeanwhile = await week.grow();
    const cache = await mibIn(join(daemon.stateDir, 'usage'));
    const restarted = await week.start(trial, { state_dir: daemon.stateDir });
    await week.counted(restarted);
    const afterRestart = mibRead(restarted.pid) - startUp;

    const baseline = { what: 'the first scan', samples: [afterFirst - startUp] };
    const [unit, mib] = ['MiB', (value: number): string => `${value.toFixed(1)} MiB`] as const;
    return {
      figures: [
        {
          what: `read by a later scan, with ${mib(added)} new`,
          unit,
          samples: [later],
          baseline,
          target: below(added + SLACK_MIB),
        },
        {
          what: `read after a restart, with ${mib(addedMeanwhile)} new and ${mib(cache)} of its own tallies`,
          unit,
          samples: [afterRestart],
          baseline,
          target: below(addedMeanwhile + cache + SLACK_MIB),
        },
      ],
      notes: [
        `The ${mib(startUp)} that a start reads with no scan is left out. The targets allow ${mib(SLACK_MIB)} beyond what is named.`,
      ],
    };
  },
};
