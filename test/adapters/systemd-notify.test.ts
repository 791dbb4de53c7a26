import { expect, it, jest } from '@jest/globals';
import { createProcesses } from '../../adapters/linux/linux-processes.js';
import { createServiceManager } from '../../adapters/linux/systemd-notify.js';
import { createFakeProcesses } from '../fakes/fake-processes.js';
import { startNotifySocket } from '../support/notify-socket.js';
import { useScratchFolders } from './scratch-folder.js';

const scratch = useScratchFolders();
const microseconds = () => Number(process.hrtime.bigint() / 1000n);

function managerFor(env: Record<string, string>) {
  const failures: string[] = [];
  const onFailure = (error: Error) => failures.push(error.message);
  return { failures, ...createServiceManager({ env, processes: createProcesses(), onFailure }) };
}

it('delivers each message in order, with a status that stays one short line', async () => {
  const socket = await startNotifySocket(`${scratch()}/notify`);
  const { notify, failures } = managerFor({ NOTIFY_SOCKET: socket.path });
  const before = microseconds();
  void notify({ READY: 1, STATUS: '--é\nSTOPPING=1' });
  void notify({ RELOADING: 1 });
  void notify({ WATCHDOG: 1, STATUS: '漢'.repeat(5000) });
  await notify({ STOPPING: 1 });
  await socket.close();

  expect(failures).toEqual([]);
  expect(socket.messages).toEqual([
    { READY: '1', STATUS: '--é STOPPING=1' },
    { RELOADING: '1', MONOTONIC_USEC: expect.stringMatching(/^\d+$/) },
    { WATCHDOG: '1', STATUS: '漢'.repeat(500) },
    { STOPPING: '1' },
  ]);
  expect(Number(socket.messages[1]!.MONOTONIC_USEC)).toBeGreaterThanOrEqual(before);
  expect(Number(socket.messages[1]!.MONOTONIC_USEC)).toBeLessThan(microseconds());
});

it('runs nothing outside systemd', async () => {
  const run = jest.fn(() => ({}));
  await createServiceManager({ env: {}, processes: createFakeProcesses({ run }) }).notify({
    READY: 1,
  });
  expect(run).not.toHaveBeenCalled();
});

it('reports each failure and carries on', async () => {
  const NOTIFY_SOCKET = `${scratch()}/none`;
  const unheard = managerFor({ NOTIFY_SOCKET });
  await Promise.all([unheard.notify({ READY: 1 }), unheard.notify({ WATCHDOG: 1 })]);
  expect(unheard.failures).toEqual(Array(2).fill(expect.stringContaining('No such file')));

  const uninstalled = managerFor({ NOTIFY_SOCKET, PATH: scratch() });
  await uninstalled.notify({ READY: 1 });
  expect(uninstalled.failures).toEqual(['systemd-notify failed: it is not on PATH']);
});

it.each([
  ['is set', { WATCHDOG_USEC: '30000000' }, 30_000],
  ['is for this process', { WATCHDOG_USEC: '5000', WATCHDOG_PID: String(process.pid) }, 5],
  ['is for another', { WATCHDOG_USEC: '5000', WATCHDOG_PID: String(process.pid + 1) }, null],
  ['is zero', { WATCHDOG_USEC: '0' }, null],
  ['is no number', { WATCHDOG_USEC: 'soon' }, null],
  ['is unset', {}, null],
])('reads a watchdog that %s', (_case, env, expected) => {
  expect(managerFor(env).watchdogMs).toBe(expected);
});
