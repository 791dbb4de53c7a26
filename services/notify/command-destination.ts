import { join } from 'node:path';
import { errorCode } from '../../adapters/error-code.js';
import type { Processes } from '../../adapters/processes/processes.js';
import { howCommandEnded } from '../command-outcome.js';
import { DELIVERED, refusal, type Destination } from './destination.js';

const ANY_EXECUTABLE = 'for path; do [ -f "$path" ] && [ -x "$path" ] && exit 0; done; exit 1';
/** Where Node looks for a program when there is no PATH. */
const DEFAULT_PATH = '/usr/bin:/bin';

function cannotExecute(error: unknown): boolean {
  return ['ENOENT', 'ENOTDIR', 'EACCES'].includes(errorCode(error) ?? '');
}

export function commandDestination(
  argv: readonly string[],
  env: Record<string, string>,
  processes: Pick<Processes, 'run'>,
): Destination {
  const [program = ''] = argv;
  const missing = refusal(
    `${program} is missing or not executable`,
    'Install it, or give its full path in notifier.command.run.',
  );

  return {
    async deliver(notice, _now, signal) {
      try {
        const input = `${JSON.stringify(notice)}\n`;
        const { code, stderr } = await processes.run(argv, { env, input, signal });
        if (code === 0) return DELIVERED;
        return { outcome: 'failed', problem: `${program} ${howCommandEnded(code, stderr)}` };
      } catch (error) {
        if (cannotExecute(error)) return missing;
        throw error;
      }
    },
    async check(signal) {
      const paths = program.includes('/')
        ? [program]
        : (env.PATH ?? DEFAULT_PATH).split(':').map((folder) => join(folder, program));
      const test = ['/bin/sh', '-c', ANY_EXECUTABLE, 'sh', ...paths];
      const { code } = await processes.run(test, { env: {}, signal });
      return code === 0 ? DELIVERED : missing;
    },
    checked: `${program} is executable`,
  };
}
