import type { OutputOf } from '../../services/control/operations.js';
import type { CommonOptions } from './command.js';
import { connect } from './daemon-client.js';
import { UsageError } from './exit.js';
import { oneLine, present } from './terminal.js';

type SwapOptions = CommonOptions & { force?: boolean; cancel?: boolean };

function describe({
  swapped,
  from,
  to,
  durationMs,
  movingLater,
}: OutputOf<'trigger_swap'>): string[] {
  return [
    swapped
      ? `Swapped from ${from} to ${to} in ${(durationMs / 1000).toFixed(1)} s.`
      : `Already on ${to}.`,
    ...(movingLater.length > 0
      ? [
          `Moving at their next safe point: ${movingLater.join(', ')}.`,
          `To move one now, ending what it runs: claude-failover restart ${movingLater[0]}`,
        ]
      : []),
  ].map(oneLine);
}

export async function swap(account: string | undefined, options: SwapOptions): Promise<void> {
  if (options.cancel && account !== undefined) {
    throw new UsageError('--cancel takes no account: it cancels the swap under way.');
  }
  const daemon = await connect(options);
  if (!options.cancel) {
    const outcome = await daemon.call('trigger_swap', { account, force: options.force });
    return present(options, outcome, describe);
  }
  present(options, await daemon.call('cancel_swap', {}), ({ activeAccount }) => [
    oneLine(`Cancelled. The sessions stay on ${activeAccount}.`),
  ]);
}
