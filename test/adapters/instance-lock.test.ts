import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { rmSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { afterEach, expect, it } from '@jest/globals';
import { acquireInstanceLock } from '../../adapters/files/instance-lock.js';
import { useScratchFolders } from './scratch-folder.js';

const scratch = useScratchFolders();
const cleanUps: (() => unknown)[] = [];
afterEach(() => cleanUps.splice(0).forEach((cleanUp) => cleanUp()));

async function acquire(stateDir: string) {
  const lock = await acquireInstanceLock(stateDir);
  if (lock.acquired) cleanUps.push(lock.release);
  return lock;
}

async function startRival() {
  const program = fileURLToPath(new URL('lock-rival.ts', import.meta.url));
  const rival = spawn(process.execPath, ['--expose-gc', '--import', 'tsx', program], {
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  const exited = once(rival, 'exit');
  let child: number | undefined;
  cleanUps.push(
    () => rival.kill('SIGKILL'),
    () => child && process.kill(child, 'SIGKILL'),
  );
  const lines = createInterface({ input: rival.stdout })[Symbol.asyncIterator]();
  await lines.next();
  return {
    pid: rival.pid,
    async tryFor(stateDir: string) {
      rival.stdin.write(`${stateDir}\n`);
      const outcome = JSON.parse((await lines.next()).value);
      child ??= outcome.child;
      return outcome;
    },
    kill: () => rival.kill('SIGKILL') && exited,
  };
}

it('names the holder, by any path to the folder, until it lets go', async () => {
  const root = scratch();
  const lock = await acquire(`${root}/state`);
  symlinkSync(`${root}/state`, `${root}/link`);
  expect(statSync(`${root}/state/daemon.lock`).mode & 0o777).toBe(0o600);

  const refusal = { acquired: false, holderPid: process.pid };
  const rival = await startRival();
  // A refused try from within the holder's own process must not loosen its lock.
  expect(await acquire(`${root}/link`)).toEqual(refusal);
  expect(await rival.tryFor(`${root}/link`)).toEqual(refusal);

  if (lock.acquired) lock.release();
  expect(await rival.tryFor(`${root}/link`)).toMatchObject({ acquired: true });
});

it('goes to one of two rivals, and is free after kill -9 while their child lives on', async () => {
  const stateDir = scratch();
  const rivals = await Promise.all([startRival(), startRival()]);
  const outcomes = await Promise.all(rivals.map((rival) => rival.tryFor(stateDir)));
  const winners = rivals.filter((_rival, index) => outcomes[index].acquired);
  expect(winners).toHaveLength(1);
  expect(await acquire(stateDir)).toEqual({ acquired: false, holderPid: winners[0]!.pid });

  await winners[0]!.kill();
  expect(await acquire(stateDir)).toMatchObject({ acquired: true });
});

it('does not depend on what its files hold', async () => {
  const stateDir = scratch();
  for (const name of ['daemon.lock', 'daemon.holder']) {
    writeFileSync(`${stateDir}/${name}`, 'rubbish '.repeat(100));
  }
  expect(await acquire(stateDir)).toMatchObject({ acquired: true });
  rmSync(`${stateDir}/daemon.holder`);
  expect(await acquire(stateDir)).toEqual({ acquired: false, holderPid: null });
});
