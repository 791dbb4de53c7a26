import { spawn, type ChildProcessWithoutNullStreams } from 'node:child_process';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { MINUTE } from '../../../machines/time.js';
import { createSandbox, type Sandbox } from '../../sandbox/sandbox.js';
import { until } from '../../sandbox/until.js';
import type { Figure } from './statistics.js';

const PATIENCE = 4 * MINUTE;

export interface Findings {
  figures: Figure[];
  notes?: string[];
}

export interface Row {
  /** How many to take of each side. Absent for a row that is one long observation. */
  samples?: number;
  measure(trial: Trial, samples: number): Promise<Findings>;
}

export interface Place {
  env: NodeJS.ProcessEnv;
  root: string;
}

export interface Child {
  process: ChildProcessWithoutNullStreams;
  pid: number;
  /** Says how it ended, with what it wrote to stderr. `null` for a clean exit. */
  ended: Promise<string | null>;
}

/** Epoch milliseconds with a fraction, as the stub stamps its requests. */
export const now = (): number => performance.timeOrigin + performance.now();

/** Owns what a measurement starts, and ends it however that goes. Ctrl-C cuts each wait short. */
export class Trial {
  private readonly releases: (() => unknown)[] = [];

  constructor(
    private readonly signal: AbortSignal,
    /** Hears the details, with `--verbose`. */
    readonly explain: ((text: string) => void) | null,
  ) {}

  /** Whatever `work` starts is gone when this settles, the latest first. */
  async within<Value>(work: (trial: Trial) => Promise<Value>): Promise<Value> {
    this.signal.throwIfAborted();
    const trial = new Trial(this.signal, this.explain);
    try {
      return await work(trial);
    } finally {
      for (const release of trial.releases.reverse()) await release();
    }
  }

  atEnd(release: () => unknown): void {
    this.releases.push(release);
  }

  async sandbox(accounts: string[], projects: string[]): Promise<Sandbox> {
    const sandbox = await createSandbox({ accounts, projects });
    this.atEnd(() => sandbox.dispose());
    return sandbox;
  }

  /** Detached, so that Ctrl-C reaches only this script, which then cleans up in order. */
  spawn([command = '', ...args]: string[], { env, root }: Place): Child {
    this.signal.throwIfAborted();
    const child = spawn(command, args, { env, cwd: root, detached: true });
    const { pid = NaN } = child;
    let said = '';
    child.stderr.on('data', (chunk) => (said += String(chunk)));
    child.on('error', (error) => (said += error.message));
    const ended = new Promise<string | null>((resolve) =>
      child.once('close', (code, signal) =>
        resolve(code === 0 ? null : `${command} ended with ${code ?? signal}: ${said.trim()}`),
      ),
    );
    this.atEnd(() => {
      if (child.pid && child.exitCode === null && child.signalCode === null) {
        process.kill(-pid, 'SIGKILL');
      }
      return ended;
    });
    return { process: child, pid, ended };
  }

  /** Runs a command to its end, which must be a clean one. */
  async run(argv: string[], place: Place): Promise<{ ms: number; stdout: string }> {
    const startedAt = now();
    const child = this.spawn(argv, place);
    const [stdout, failure] = await this.unlessInterrupted(
      Promise.all([text(child.process.stdout), child.ended]),
    );
    if (failure) throw new Error(failure);
    return { ms: now() - startedAt, stdout };
  }

  pause(ms: number): Promise<void> {
    return sleep(ms, undefined, { signal: this.signal });
  }

  async until<Value>(
    what: string,
    condition: () => Value | false | null | undefined | Promise<Value | false | null | undefined>,
  ): Promise<Value> {
    const { signal } = this;
    const met = await until(what, async () => signal.aborted || (await condition()), {
      timeoutMs: PATIENCE,
    });
    signal.throwIfAborted();
    return met as Value;
  }

  private unlessInterrupted<Value>(promise: Promise<Value>): Promise<Value> {
    return new Promise((resolve, reject) => {
      const stop = (): void => reject(new Error('Interrupted.'));
      this.signal.addEventListener('abort', stop);
      promise.then(resolve, reject).finally(() => this.signal.removeEventListener('abort', stop));
    });
  }
}
