import { fileURLToPath } from 'node:url';
import { SECOND } from '../../../../machines/time.js';
import {
  ACCOUNTS,
  MAIN,
  PROJECT,
  sessionNames,
  startWithSessions,
  type MeasuredDaemon,
} from '../measured-daemon.js';
import { interleave, ratioAtMost } from '../statistics.js';
import type { Row, Trial } from '../trial.js';

const SESSIONS = 10;
const SETTLE = 2 * SECOND;

const node = (script: string): string[] => [
  process.execPath,
  fileURLToPath(new URL(script, import.meta.url)),
];

async function settledDaemon(trial: Trial): Promise<MeasuredDaemon> {
  const daemon = await startWithSessions(trial, await trial.sandbox(ACCOUNTS, [PROJECT]), SESSIONS);
  await trial.pause(SETTLE);
  return daemon;
}

export const statusRouteRow: Row = {
  samples: 3,
  async measure(trial, rounds) {
    const { url, place } = await settledDaemon(trial);
    const { stdout } = trial.spawn(node('../empty-route.js'), place).process;
    const emptyUrl = String(await trial.until('express listens', () => stdout.read() as unknown));
    const rateOf = (address: string) => async () =>
      Number((await trial.run([...node('../load.js'), address], place)).stdout);
    const sides = {
      empty: rateOf(emptyUrl.trim()),
      status: rateOf(`${url}/api/v1/session_status`),
    };

    // A round for the compiler to warm up.
    await interleave(1, sides);
    const { empty, status } = await interleave(rounds, sides);
    return {
      figures: [
        {
          what: `\`session_status\` under load, with ${SESSIONS} sessions`,
          unit: '/s',
          samples: status,
          baseline: { what: 'an empty express route', samples: empty },
          target: { of: 'ratio', is: '≥', bound: 0.5 },
        },
      ],
    };
  },
};

export const statusCliRow: Row = {
  samples: 15,
  async measure(trial, rounds) {
    const { place } = await settledDaemon(trial);
    const { bare, status } = await interleave(rounds, {
      bare: async () => (await trial.run([process.execPath, '-e', '0'], place)).ms,
      async status() {
        const { ms, stdout } = await trial.run([process.execPath, MAIN, 'status'], place);
        if (sessionNames(SESSIONS).every((name) => stdout.includes(name))) return ms;
        throw new Error(`The status left out a session:\n${stdout}`);
      },
    });
    return {
      figures: [
        {
          what: `\`claude-failover status\`, with ${SESSIONS} sessions`,
          unit: 'ms',
          samples: status,
          baseline: { what: '`node -e 0`', samples: bare },
          target: ratioAtMost(3),
        },
      ],
    };
  },
};
