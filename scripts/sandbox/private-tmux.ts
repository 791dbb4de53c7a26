import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { identify } from '../../adapters/linux/procfs.js';
import { until } from './until.js';

const EXIT_GRACE_MS = 10_000;

/** Resolves to what tmux printed; rejects if it fails. */
export type RunTmux = (...args: string[]) => Promise<string>;

export function privateTmux(program: string, socket: string, env: NodeJS.ProcessEnv): RunTmux {
  return async (...args) => {
    const options = ['-u', '-f', '/dev/null', '-S', socket];
    return (await promisify(execFile)(program, [...options, ...args], { env })).stdout;
  };
}

/** A zombie has ended: in a container there may be nobody to reap it. */
export function isRunning(pid: number): boolean {
  return identify(pid) !== null;
}

async function awaitExit(pid: number): Promise<void> {
  const hasEnded = (): boolean => !isRunning(pid);
  try {
    await until(`process ${pid} to end`, hasEnded, { timeoutMs: EXIT_GRACE_MS });
  } catch {
    process.kill(pid, 'SIGKILL');
    await until(`process ${pid} to die`, hasEnded);
  }
}

/** Resolves once the server, if there is one, and the processes of its panes are gone. */
export async function killServer(tmux: RunTmux): Promise<void> {
  const noServer = (): string => '';
  const format = '#{pid} #{?pane_dead,,#{pane_pid}}';
  const listing = await tmux('list-panes', '-a', '-F', format).catch(noServer);
  await tmux('kill-server').catch(noServer);
  await Promise.all([...new Set(listing.match(/\d+/g))].map(Number).map(awaitExit));
}
