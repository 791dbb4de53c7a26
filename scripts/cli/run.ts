import { setFlagsFromString } from 'node:v8';
import type { DaemonOptions } from '../../server/daemon.js';
import { EXIT } from './exit.js';

export async function run(options: DaemonOptions): Promise<void> {
  // Loading would grow V8's young generation by some 30 MiB, which a daemon at rest never uses.
  setFlagsFromString('--semi-space-growth-factor=1');
  const { runDaemon } = await import('../../server/daemon.js');
  await runDaemon(options);
  process.exit(EXIT.ok);
}
