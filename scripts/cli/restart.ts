import type { CommonOptions } from './command.js';
import { connect } from './daemon-client.js';
import { oneLine, present } from './terminal.js';

export async function restart(name: string, options: CommonOptions): Promise<void> {
  const daemon = await connect(options);
  present(options, await daemon.call('restart_session', { name }), (session) => [
    oneLine(`Restarting ${session.name}. Its conversation is kept.`),
  ]);
}
