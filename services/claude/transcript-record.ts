import { z } from 'zod';
import type { Files } from '../../adapters/files/files.js';
import type { LaunchSignal } from '../../machines/session/session-types.js';
import { judgeFailure } from '../classify/failure.js';
import type { ClassifyOptions } from '../classify/message.js';
import { parseJson, timestamp } from '../json.js';
import { MESSAGE_MAX } from './hook-payload.js';
import { PAUSE_REASON } from './hook-settings.js';
import { namesTask } from './prompts.js';

const TAIL_BYTES = 512 * 1024;
const INTERRUPTED = '[Request interrupted by user';
/** What a slash command or a `!` command leaves behind. Neither starts a turn. */
const LOCAL_COMMAND = /^<(command-name|command-message|local-command-|bash-)/;

const blockSchema = z.object({
  type: z.string(),
  text: z.string().optional(),
  name: z.string().optional(),
  input: z.unknown().optional(),
  content: z.unknown().optional(),
});

const recordSchema = z.object({
  type: z.enum(['user', 'assistant']),
  timestamp,
  isSidechain: z.boolean().optional(),
  isMeta: z.boolean().optional(),
  isCompactSummary: z.boolean().optional(),
  isApiErrorMessage: z.boolean().optional(),
  error: z.string().optional().catch(undefined),
  apiErrorStatus: z.number().optional().catch(undefined),
  quotaLimits: z.unknown().optional(),
  message: z.object({
    stop_reason: z.string().nullish(),
    content: z.union([
      z.string().transform((text): Block[] => [{ type: 'text', text }]),
      z.array(blockSchema),
    ]),
  }),
});

export type Block = z.infer<typeof blockSchema>;
export type TurnRecord = z.infer<typeof recordSchema> & { isPause?: true };

/** What our hook leaves behind when it ends a turn. */
const pauseSchema = z
  .object({ timestamp, attachment: z.object({ message: z.literal(PAUSE_REASON) }) })
  .transform(({ timestamp }): TurnRecord => ({
    type: 'user',
    timestamp,
    isPause: true,
    message: { content: [] },
  }));

/** `null` for a line that is not a turn of the conversation, as most are not. */
export function parseRecord(line: string): TurnRecord | null {
  const mayBeTurn = line.includes('"type":"user"') || line.includes('"type":"assistant"');
  if (mayBeTurn) return parseJson(recordSchema, line);
  return line.includes(PAUSE_REASON) ? parseJson(pauseSchema, line) : null;
}

export async function readEnd(
  files: Files,
  path: string,
): Promise<{ text: string; isWhole: boolean }> {
  const size = (await files.stat(path))?.size ?? 0;
  const start = Math.max(0, size - TAIL_BYTES);
  const text = (await files.readRange(path, start, size - start))?.toString() ?? '';
  return { text, isWhole: start === 0 };
}

/** The last turns of a transcript, and whether it is known to lack its first. */
export async function readTail(
  files: Files,
  path: string,
): Promise<{ records: TurnRecord[]; isPartial: boolean }> {
  const { text, isWhole } = await readEnd(files, path);
  return {
    records: text.split('\n').flatMap((line) => parseRecord(line) ?? []),
    isPartial: isWhole && hasLostItsStart(text),
  };
}

function textOf({ message }: TurnRecord): string {
  return message.content.flatMap((block) => block.text ?? []).join('\n');
}

/** Records form a chain, so the first one of a whole transcript has no parent. */
export function hasLostItsStart(head: string): boolean {
  const firstLink = /"parentUuid":(null|")/.exec(head)?.[1];
  if (firstLink !== '"') return false;
  // A summary is a whole beginning, whichever record it follows.
  return !head.includes('"isCompactSummary":true');
}

/** Where hooks work, the transcript adds only exact reset times, and Esc. */
export function addsToHooks(line: string): boolean {
  return line.includes('"isApiErrorMessage":true') || line.includes(INTERRUPTED);
}

export function isBeyondHooks({ type }: LaunchSignal): boolean {
  return type === 'turn.failed' || type === 'subagent.failed' || type === 'turn.interrupted';
}

export function signalOfRecord(
  record: TurnRecord,
  session: string,
  options: ClassifyOptions,
): LaunchSignal | null {
  const base = { at: record.timestamp, source: 'transcript' } as const;
  const text = textOf(record);
  if (record.isApiErrorMessage) {
    const { error, apiErrorStatus: status, quotaLimits } = record;
    const stopReason = record.message.stop_reason;
    const evidence = {
      ...judgeFailure({ error, status, quotaLimits, text, stopReason }, options),
      ...base,
      session,
    };
    return { ...base, type: record.isSidechain ? 'subagent.failed' : 'turn.failed', evidence };
  }
  if (record.isPause) return { ...base, type: 'turn.paused' };
  if (record.isSidechain || record.isMeta || record.isCompactSummary) return null;
  if (record.type === 'user') {
    if (text === '' || LOCAL_COMMAND.test(text)) return null;
    if (text.startsWith(INTERRUPTED)) return { ...base, type: 'turn.interrupted' };
    return { ...base, type: 'turn.started', namesTask: namesTask(text) };
  }
  if (record.message.content.some(({ type }) => type === 'tool_use'))
    return { ...base, type: 'tool.used' };
  if (record.message.stop_reason !== 'end_turn' || text === '') return null;
  return {
    ...base,
    type: 'turn.ended',
    message: text.slice(-MESSAGE_MAX),
    backgroundTasks: 0,
    backgroundAgents: 0,
  };
}
