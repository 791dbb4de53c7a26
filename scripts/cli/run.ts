import { runDaemon, type DaemonOptions } from '../../server/daemon.js';
import { EXIT } from './exit.js';

export async function run(options: DaemonOptions): Promise<void> {
  await runDaemon(options);
  process.exit(EXIT.ok);
}
