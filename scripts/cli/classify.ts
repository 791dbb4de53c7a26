import { readFile } from 'node:fs/promises';
import { buffer } from 'node:stream/consumers';
import { DateTime, SystemZone } from 'luxon';
import { readPane } from '../../services/classify/pane.js';
import { epochMilliseconds } from '../../services/classify/reset-time.js';
import { decodeText } from '../../services/text-decoding.js';
import { UserError } from '../../services/user-error.js';

const STDIN = '-';

const READ_FAULTS: Record<string, string> = {
  ENOENT: 'there is no such file',
  EISDIR: 'it is a folder',
  EACCES: 'you may not read it',
};

/** Prints one JSON line for the pane text in each file, in the order given. */
export async function classify(files: string[], options: { at?: string }): Promise<void> {
  const at = options.at === undefined ? Date.now() : parseTime(options.at);
  const zone = SystemZone.instance.name;
  let stdin: Promise<Buffer> | undefined;
  for (const file of files.length > 0 ? files : [STDIN]) {
    const content = await (file === STDIN ? (stdin ??= buffer(process.stdin)) : read(file));
    const { verdict } = readPane(decodeText(content), { at, zone, extraPatterns: [] });
    const { kind, model, pattern } = verdict;
    const resetAt = verdict.resetAt === null ? null : formatTime(verdict.resetAt);
    process.stdout.write(`${JSON.stringify({ kind, resetAt, model, pattern })}\n`);
  }
}

function parseTime(text: string): number {
  if (/^(?:\d{10}|\d{13})$/.test(text)) return epochMilliseconds(Number(text));
  const time = DateTime.fromISO(text.trim().replace(' ', 'T'));
  if (time.isValid) return time.toMillis();
  throw new UserError(
    `--at ${JSON.stringify(text)} is not a time. Write it like 2026-12-20T00:45:00Z.`,
  );
}

function formatTime(at: number): string {
  return new Date(at).toISOString().replace(/\.\d+Z$/, 'Z');
}

async function read(file: string): Promise<Buffer> {
  try {
    return await readFile(file);
  } catch (error) {
    const { code = '', message } = error as NodeJS.ErrnoException;
    throw new UserError(
      `Cannot read ${file}: ${READ_FAULTS[code] ?? message}. Name a file of pane text, or - for standard input.`,
      code === 'ENOENT' ? 'not_found' : 'invalid',
    );
  }
}
