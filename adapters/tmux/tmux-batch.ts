import { randomUUID } from 'node:crypto';
import { Mutex } from 'async-mutex';
import type { RunResult } from '../processes/processes.js';

type Execute = (commands: string) => Promise<RunResult>;
type Shared = RunResult & { parts: string[] };

/**
 * Starting a tmux process is the costly part of a call, most of all while ten sessions start. So the
 * calls that arrive while one process runs share the next. Each gets its own output, but all get
 * the same errors and exit status.
 */
export function batched(execute: Execute): Execute {
  const running = new Mutex();
  let next: { calls: string[]; results: Promise<Shared> } | null = null;

  async function executeAll(calls: string[]): Promise<Shared> {
    next = null;
    const divider = randomUUID();
    const result = await execute(calls.join(`\ndisplay-message -p ${divider}\n`));
    return { ...result, parts: result.stdout.split(`${divider}\n`) };
  }

  return async (commands) => {
    if (!next) {
      const calls: string[] = [];
      next = { calls, results: running.runExclusive(() => executeAll(calls)) };
    }
    const place = next.calls.push(commands) - 1;
    const { code, stderr, parts } = await next.results;
    // With no server, nothing is printed for any of them.
    return { code, stderr, stdout: parts[place] ?? '' };
  };
}
