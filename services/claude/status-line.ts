import { z } from 'zod';
import { valueAt, type Settings } from '../setup/settings-files.js';
import { shellQuote } from '../shell-quote.js';
import { statusCommand } from './hook-settings.js';

const statusLineSchema = z.looseObject({ type: z.literal('command'), command: z.string() });

export type StatusLine = z.infer<typeof statusLineSchema>;

/** Claude Code does not run the status line after a subagent's replies, which use quota too. */
const REFRESH_SECONDS = 10;

/** Ours replaces the operator's status line, so it runs theirs with the same input. */
export function chainedStatusLine(prefix: string, theirs: StatusLine | null): object {
  const refreshInterval = z
    .number()
    .min(1)
    .max(REFRESH_SECONDS)
    .catch(REFRESH_SECONDS)
    .parse(theirs?.refreshInterval);
  const ours = `payload=$(cat); (${statusCommand(prefix)})`;
  if (!theirs) return { type: 'command', command: ours, refreshInterval };
  const command = `${ours}; printf '%s\\n' "$payload" | eval ${shellQuote(theirs.command)}`;
  return { ...theirs, command, refreshInterval };
}

/**
 * The one that Claude Code would run without us, given the files that it loads, strongest first.
 * Managed settings need no check: where they replace or forbid theirs, they do the same to ours.
 */
export function findStatusLine(layers: Settings[]): StatusLine | null {
  if (valueAt(layers, 'disableAllHooks') === true) return null;
  return statusLineSchema.safeParse(valueAt(layers, 'statusLine')).data ?? null;
}
