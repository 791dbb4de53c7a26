import type { CommonOptions } from './command.js';
import { connect } from './daemon-client.js';
import { statusLines } from './status-view.js';
import { columns, present } from './terminal.js';

export async function status(options: CommonOptions & { watch?: boolean }): Promise<void> {
  if (options.watch) return (await import('./status-watch.js')).watchStatus(options);
  const daemon = await connect(options);
  present(options, await daemon.status(), (it) =>
    statusLines(it, { now: Date.now(), width: columns() }),
  );
}
