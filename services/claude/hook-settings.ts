import { join } from 'node:path';
import { z } from 'zod';
import type { Files } from '../../adapters/files.js';
import { parseJson } from '../json.js';
import { shellQuote } from '../shell-quote.js';

const HOOK_EVENTS = [
  'SessionStart',
  'UserPromptSubmit',
  'PreToolUse',
  'PostToolUse',
  'PermissionRequest',
  'Stop',
  'StopFailure',
];

const settingsSchema = z.object({ statusLine: z.looseObject({ command: z.string() }) });

export type StatusLine = z.infer<typeof settingsSchema>['statusLine'];

/**
 * Writes stdin to `<prefix>.<uptime>.<pid>`: a file an event, so that two hooks cannot interleave
 * and nothing is lost while the daemon is down. It prints nothing, which could reach the model,
 * and never fails, which could block the action.
 */
export function hookCommand(prefix: string): string {
  return `exec 2>/dev/null; umask 077; read up _ </proc/uptime; cat >${shellQuote(prefix)}".$up.$$"; exit 0`;
}

/** Ours replaces the operator's status line, so it runs theirs with the same input. */
function chainedStatusLine(prefix: string, theirs: StatusLine | null): object {
  if (!theirs) return { type: 'command', command: hookCommand(prefix) };
  const feed = `printf '%s\\n' "$payload"`;
  const command = `payload=$(cat); ${feed} | (${hookCommand(prefix)}); ${feed} | eval ${shellQuote(theirs.command)}`;
  return { ...theirs, command };
}

/** The one that Claude Code would show without us: the project's before the account's. */
export async function findStatusLine(
  files: Files,
  accountFolder: string,
  directory: string,
): Promise<StatusLine | null> {
  const paths = [
    join(directory, '.claude/settings.local.json'),
    join(directory, '.claude/settings.json'),
    join(accountFolder, 'settings.json'),
  ];
  const contents = await Promise.all(paths.map((path) => files.read(path).catch(() => null)));
  return (
    contents.map((content) => parseJson(settingsSchema, content)).find(Boolean)?.statusLine ?? null
  );
}

/** For `--settings`. Its hooks add to the operator's. */
export function launchSettings(spoolPrefix: string, statusLine: StatusLine | null): object {
  const hooks = [{ hooks: [{ type: 'command', command: hookCommand(spoolPrefix) }] }];
  return {
    hooks: Object.fromEntries(HOOK_EVENTS.map((event) => [event, hooks])),
    statusLine: chainedStatusLine(spoolPrefix, statusLine),
  };
}
