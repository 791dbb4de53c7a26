// A second daemon. Each line of input makes it try for the lock and print the outcome.
import { spawn } from 'node:child_process';
import { createInterface } from 'node:readline';
import { acquireInstanceLock } from '../../adapters/files/instance-lock.js';

console.log('{}');
for await (const stateDir of createInterface({ input: process.stdin })) {
  const outcome = JSON.parse(JSON.stringify(await acquireInstanceLock(stateDir)));
  globalThis.gc!();
  // Stands for the tmux server, which outlives the daemon that starts it.
  const child = outcome.acquired ? spawn('sleep', ['600'], { stdio: 'ignore' }).pid : undefined;
  console.log(JSON.stringify({ ...outcome, child }));
}
