import { spawn } from 'node:child_process';
import { existsSync } from 'node:fs';
import type { Readable } from 'node:stream';
import { errorCode } from '../error-code.js';
import type { RunOptions, RunResult } from './processes.js';

const OUTPUT_LIMIT = 1024 * 1024;
const TERM_GRACE_MS = 500;
/** A process that the command left behind can hold its pipes open for good. */
const DRAIN_MS = 100;
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** Keeps the first `limit` bytes, and drains the rest so that the writer never blocks. */
function collect(stream: Readable, limit: number): () => string {
  const chunks: Buffer[] = [];
  let size = 0;
  stream.on('data', (chunk: Buffer) => {
    if (size < limit) chunks.push(chunk.subarray(0, limit - size));
    size += chunk.length;
  });
  return () => Buffer.concat(chunks).toString();
}

/** Node reports a missing working folder as if the command were not installed. */
function startFailure(error: Error, command: string, cwd: string | undefined): Error {
  if (errorCode(error) !== 'ENOENT' || cwd === undefined || existsSync(cwd)) return error;
  const message = `Cannot run ${command}: the folder ${cwd} does not exist.`;
  return Object.assign(new Error(message), { code: 'ENOTDIR' });
}

/**
 * `Processes.run`, which the other adapters use too. It does not use execa, whose import would add
 * about 150 ms to every start of the daemon and of each command that runs a program.
 */
export function runCommand(
  [command = '', ...args]: readonly string[],
  { cwd, env, input, timeoutMs, signal }: RunOptions,
  outputLimit: number = OUTPUT_LIMIT,
): Promise<RunResult> {
  if (signal?.aborted) return Promise.resolve({ code: null, stdout: '', stderr: '' });

  return new Promise((resolve, reject) => {
    const child = spawn(command, args, { cwd, env, detached: true });
    child.on('error', (error) => reject(startFailure(error, command, cwd)));
    const { pid } = child;
    if (pid === undefined) return;

    const stdout = collect(child.stdout, outputLimit);
    const stderr = collect(child.stderr, outputLimit);
    // A command is free not to read its input.
    child.stdin.on('error', () => undefined).end(input);

    let cancelled = false;
    let timer: NodeJS.Timeout | undefined;
    const schedule = (delayMs: number, step: () => void): void => {
      clearTimeout(timer);
      timer = setTimeout(step, Math.min(delayMs, LONGEST_TIMER_MS));
    };
    const signalGroup = (name: NodeJS.Signals): void => {
      try {
        process.kill(-pid, name);
      } catch {
        // The whole group has ended.
      }
    };
    const cancel = (): void => {
      cancelled = true;
      signalGroup('SIGTERM');
      schedule(TERM_GRACE_MS, () => signalGroup('SIGKILL'));
    };
    const finish = (): void => {
      clearTimeout(timer);
      for (const stream of [child.stdin, child.stdout, child.stderr]) stream.destroy();
      resolve({ code: cancelled ? null : child.exitCode, stdout: stdout(), stderr: stderr() });
    };

    if (timeoutMs !== undefined) schedule(timeoutMs, cancel);
    signal?.addEventListener('abort', cancel, { once: true });
    child.on('exit', () => {
      signal?.removeEventListener('abort', cancel);
      if (cancelled) signalGroup('SIGKILL');
      // The immediate lets the event loop read what is already in the pipes, however late it runs.
      schedule(DRAIN_MS, () => setImmediate(finish));
    });
    child.on('close', finish);
  });
}
