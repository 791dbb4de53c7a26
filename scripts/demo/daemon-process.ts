import { spawn } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { UserError } from '../../services/user-error.js';
import { daemonAt, type DaemonClient } from '../cli/daemon-client.js';
import type { Scenario } from './scenario.js';

export const MAIN = fileURLToPath(new URL('../cli/main.js', import.meta.url));

const POLL_MS = 50;
const DRAIN_MS = 10_000;
const LAST_WORDS = 2000;

export interface DaemonProcess {
  /** Resolves once it listens. */
  connect: (signal: AbortSignal) => Promise<DaemonClient>;
  /** Aborts when it has ended, with what it said as the reason. */
  ended: AbortSignal;
  /** Idempotent. */
  stop: () => Promise<void>;
}

export function spawnDaemon({ env, stateDir }: Scenario, cwd: string): DaemonProcess {
  // In a process group of its own, so that Ctrl-C reaches only the demo, which ends things in order.
  const child = spawn(process.execPath, [MAIN, 'run'], {
    env,
    cwd,
    detached: true,
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  const ending = new AbortController();
  let said = '';
  child.stderr.on('data', (chunk) => (said = `${said}${chunk}`.slice(-LAST_WORDS)));
  child.on('error', (error) => (said += error.message));
  const closed = new Promise<void>((resolve) =>
    child.once('close', (code, signal) => {
      const message = `The demo's daemon ended (${signal ?? `status ${code}`}). ${said}`.trim();
      ending.abort(new UserError(message, 'unavailable'));
      resolve();
    }),
  );

  return {
    ended: ending.signal,
    async connect(signal) {
      for (;;) {
        // It names no variable, so that a token in the user's environment is not read.
        const client = daemonAt({ stateDir, tokenVariable: '' });
        if (client) return client;
        await sleep(POLL_MS, undefined, { signal });
      }
    },
    async stop() {
      child.kill('SIGTERM');
      const deadline = setTimeout(() => child.kill('SIGKILL'), DRAIN_MS);
      await closed;
      clearTimeout(deadline);
    },
  };
}
