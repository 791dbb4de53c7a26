import { Mutex } from 'async-mutex';
import { errorCode } from '../error-code.js';
import type { Processes } from '../processes/processes.js';

/** The assignments of sd_notify(3) that the daemon sends. */
export interface ServiceFields {
  READY?: 1;
  RELOADING?: 1;
  STOPPING?: 1;
  WATCHDOG?: 1;
  STATUS?: string;
}

export interface ServiceManager {
  /** Sends one message, after those before it. Never rejects. Does nothing outside systemd. */
  notify(fields: ServiceFields): Promise<void>;
  /** systemd kills the daemon after this long with no `WATCHDOG`, so send one at half of it. */
  watchdogMs: number | null;
}

export interface ServiceManagerOptions {
  env: Record<string, string | undefined>;
  processes: Pick<Processes, 'run'>;
  onFailure?: (error: Error) => void;
}

/** systemd-notify gives up by itself after five seconds. */
const TIMEOUT_MS = 10_000;
/** systemd drops a whole message of more than 4096 bytes. */
const STATUS_CHARACTERS = 500;

function watchdogMs({ WATCHDOG_USEC, WATCHDOG_PID }: ServiceManagerOptions['env']): number | null {
  const ours = WATCHDOG_PID === undefined || Number(WATCHDOG_PID) === process.pid;
  const microseconds = Number(WATCHDOG_USEC);
  return ours && Number.isFinite(microseconds) && microseconds > 0 ? microseconds / 1000 : null;
}

function assignments({ STATUS, ...flags }: ServiceFields): string[] {
  const lines = Object.entries(flags).flatMap(([name, set]) => (set ? [`${name}=1`] : []));
  // systemd matches a reload to its request by this clock, which is also that of `hrtime`.
  if (flags.RELOADING) lines.push(`MONOTONIC_USEC=${process.hrtime.bigint() / 1000n}`);
  // A line break would start an assignment of its own.
  const status = STATUS?.replace(/\p{Cc}+/gu, ' ').slice(0, STATUS_CHARACTERS);
  return status === undefined ? lines : [...lines, `STATUS=${status}`];
}

/**
 * Node cannot write to a datagram Unix socket, so `systemd-notify` does, which needs
 * `NotifyAccess=all`. It runs without `--no-block`: systemd can tell which unit a message is from
 * only while its sender lives. It needs no `--pid`: the daemon is the main process already.
 */
export function createServiceManager(options: ServiceManagerOptions): ServiceManager {
  const { env, processes, onFailure } = options;
  const { NOTIFY_SOCKET, PATH = '/usr/bin:/bin' } = env;
  const sending = new Mutex();

  async function send(lines: string[], socket: string): Promise<void> {
    const runOptions = { env: { NOTIFY_SOCKET: socket, PATH }, timeoutMs: TIMEOUT_MS };
    const { code, stderr } = await processes.run(['systemd-notify', ...lines], runOptions);
    if (code !== 0) throw new Error(stderr.trim() || 'it did not answer');
  }

  function reportFailure(cause: Error): void {
    const reason = errorCode(cause) === 'ENOENT' ? 'it is not on PATH' : cause.message;
    onFailure?.(new Error(`systemd-notify failed: ${reason}`, { cause }));
  }

  return {
    watchdogMs: watchdogMs(env),
    async notify(fields) {
      const lines = assignments(fields);
      if (NOTIFY_SOCKET && lines.length > 0) {
        await sending.runExclusive(() => send(lines, NOTIFY_SOCKET)).catch(reportFailure);
      }
    },
  };
}
