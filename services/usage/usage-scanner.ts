import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { Mutex } from 'async-mutex';
import type { Files } from '../../adapters/files/files.js';
import type { Usage } from '../../machines/evidence.js';
import type { AccountConfig } from '../config/config.js';
import type { Log } from '../log.js';
import { openLaunchHistory, type LaunchHistory } from './launch-history.js';
import { openReplyLedger, type ReplyLedger } from './reply-ledger.js';
import { listTranscripts, type Transcript } from './transcript-listing.js';
import { createUsageCache, type Launch } from './usage-cache.js';
import { fiveHourWindow, WEEK, weekWindow } from './usage-windows.js';

export interface ScannedAccount extends Pick<AccountConfig, 'name' | 'limits'> {
  /** The folder that holds `projects/`: `~/.claude` for the default login. */
  home: string;
}

export interface UsageScannerOptions {
  files: Files;
  /** All of them, also those with no limit: a swap copies their replies into the others' homes. */
  accounts: ScannedAccount[];
  stateDir: string;
  now: () => number;
  /** Hears once of each kind of failure to read or write. */
  log?: Pick<Log, 'warn'>;
}

export interface UsageScanner {
  /** An estimate for each account that has a limit. Rejects only when it is aborted. */
  scan(signal?: AbortSignal): Promise<Map<string, Usage>>;
  /** The conversation's replies from `at` on are this account's. Never rejects. */
  noteLaunch(launch: Launch): Promise<void>;
}

/** The real path of a `projects/` folder, and the accounts that have it, in config order. */
type Roots = Map<string, ScannedAccount[]>;

/** Counting gives the event loop a turn after this many replies. */
const REPLIES_A_TURN = 5000;

const hasLimit = ({ limits }: ScannedAccount): boolean =>
  limits.hourly_msgs > 0 || limits.weekly_msgs > 0;

/** Estimates usage by counting the replies in transcripts, reading each byte once. */
export function createUsageScanner(options: UsageScannerOptions): UsageScanner {
  const { files, accounts, stateDir, now, log } = options;
  const estimated = accounts.filter(hasLimit);
  const cache = createUsageCache(files, stateDir);
  const reported = new Set<unknown>();
  let ledger: ReplyLedger | undefined;
  let history: Promise<LaunchHistory> | undefined;
  let latest = new Map<string, Usage>();
  const scanning = new Mutex();

  /** Once for each kind of fault: every scan would meet it again. */
  function onError(error: unknown): void {
    const { code, message } = error as NodeJS.ErrnoException;
    if (reported.has(code)) return;
    reported.add(code);
    log?.warn(`Usage estimates may be low or slow: ${message}`);
  }

  const launches = (): Promise<LaunchHistory> => (history ??= openLaunchHistory(cache, onError));

  async function findRoots(): Promise<Roots> {
    const roots: Roots = new Map();
    for (const account of accounts) {
      const folder = join(account.home, 'projects');
      const root = (await files.realPath(folder).catch(onError)) ?? folder;
      roots.set(root, [...(roots.get(root) ?? []), account]);
    }
    return roots;
  }

  /** Oldest first, so that an original claims its replies before a copy can. */
  async function findTranscripts(
    roots: Roots,
    since: number,
    signal?: AbortSignal,
  ): Promise<Transcript[]> {
    const lists: Transcript[][] = [];
    for (const root of roots.keys()) {
      lists.push(await listTranscripts(files, root, since, { signal, onError }));
    }
    const found = lists.flat();
    // Of an account with no limit, only the conversations that it shares with the others matter.
    const wanted = new Set(
      found.filter(({ root }) => roots.get(root)?.some(hasLimit)).map((each) => each.conversation),
    );
    return found
      .filter(({ conversation }) => wanted.has(conversation))
      .sort((a, b) => a.modifiedAt - b.modifiedAt || a.size - b.size);
  }

  async function scan(signal?: AbortSignal): Promise<Map<string, Usage>> {
    if (estimated.length === 0) return new Map();
    const since = now() - WEEK;
    ledger ??= await openReplyLedger(files, cache, onError);
    const roots = await findRoots();
    const transcripts = await findTranscripts(roots, since, signal);
    for (const transcript of transcripts) {
      await ledger.catchUp(transcript, since, signal).catch((error: unknown) => {
        signal?.throwIfAborted();
        onError(error);
      });
    }
    await ledger.expire(since, transcripts);
    const served = await launches();
    await served.expire(since, new Set(transcripts.map(({ conversation }) => conversation)));

    const times = await replyTimes(ledger, served, roots);
    latest = new Map(
      estimated.map((account) => [account.name, estimate(account, times.get(account.name) ?? [])]),
    );
    return new Map(latest);
  }

  function estimate({ name, limits }: ScannedAccount, replies: number[]): Usage {
    const at = now();
    const times = new Float64Array(replies).sort();
    const knownReset = latest.get(name)?.fiveHour?.resetsAt ?? null;
    return {
      source: 'estimated',
      at,
      fiveHour:
        limits.hourly_msgs > 0 ? fiveHourWindow(times, limits.hourly_msgs, at, knownReset) : null,
      week: limits.weekly_msgs > 0 ? weekWindow(times, limits.weekly_msgs) : null,
    };
  }

  return {
    scan: (signal) => scanning.runExclusive(() => scan(signal)),
    async noteLaunch(launch) {
      if (estimated.length > 0) await (await launches()).note(launch);
    },
  };
}

/** By account. A launch decides; without one, the home in which the reply was first found. */
async function replyTimes(
  ledger: ReplyLedger,
  launches: LaunchHistory,
  roots: Roots,
): Promise<Map<string, number[]>> {
  const byAccount = new Map([...roots.values()].flat().map(({ name }) => [name, [] as number[]]));
  let sinceBreak = 0;
  for (const { root, conversation, times } of ledger.tallies()) {
    const owner = roots.get(root)?.[0]?.name;
    for (const at of times) {
      const account = launches.accountAt(conversation, at) ?? owner;
      if (account !== undefined) byAccount.get(account)?.push(at);
    }
    sinceBreak += times.length;
    if (sinceBreak < REPLIES_A_TURN) continue;
    sinceBreak = 0;
    await setImmediate();
  }
  return byAccount;
}
