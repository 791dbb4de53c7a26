import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { expect, test } from '@jest/globals';

const TIMEOUT_MS = 400_000;

/** In a process of its own, where it runs three times as fast as inside Jest. */
function simulate(...args: string[]) {
  const command = [
    '--import',
    'tsx',
    join(import.meta.dirname, 'simulate.ts'),
    '--seed',
    '1',
    '--runs',
    '200',
    ...args,
  ];
  return new Promise((resolve) => {
    const child = execFile(process.execPath, command, (_, stdout, stderr) =>
      resolve({ code: child.exitCode, output: stdout + stderr }),
    );
  });
}

test(
  'every promise holds in 200 seeded schedules',
  async () => {
    expect(await simulate()).toEqual({
      code: 0,
      output: expect.stringContaining('"schedules":200'),
    });
  },
  TIMEOUT_MS,
);

test.each([
  ['isSafeToStop', /BREACH .*(draft was lost|background work was killed)/],
  ['hasHeartbeat', /BREACH .*stopped while/],
  ['isSanctioned', /BREACH .*during a halt/],
])(
  'the simulation catches the loss of the guard %s',
  async (guard, breach) => {
    expect(await simulate('--without', guard)).toEqual({
      code: 1,
      output: expect.stringMatching(breach),
    });
  },
  TIMEOUT_MS,
);
