import { z } from 'zod';
import type { Files } from '../../adapters/files.js';
import { createLineOutline } from './line-outline.js';

/** Small enough to get through in a few milliseconds, between two turns of the event loop. */
export const CHUNK_BYTES = 512 * 1024;

const NEWLINE = 0x0a;
/** Quoted text cannot hold this, because its quotes are escaped. Nested records can. */
const MARKER = Buffer.from('"assistant"');

const replyRecord = z.object({
  type: z.literal('assistant'),
  timestamp: z.string(),
  isApiErrorMessage: z.boolean().nullish(),
  message: z.object({ id: z.string().min(1), model: z.string().nullish() }),
});

export interface Reading {
  /** The time of each reply's first line, by message id. */
  replies: Map<string, number>;
  /** Just past the last whole line. */
  end: number;
}

/** The replies in the whole lines of a transcript from `start` on. Parses only lines that may be one. */
export async function readReplies(
  files: Pick<Files, 'readRange'>,
  path: string,
  start: number,
  signal: AbortSignal | undefined,
): Promise<Reading> {
  const replies = new Map<string, number>();

  async function chunkAt(offset: number): Promise<Buffer> {
    signal?.throwIfAborted();
    return (await files.readRange(path, offset, CHUNK_BYTES)) ?? Buffer.alloc(0);
  }

  function take(line: string): void {
    const reply = parseReply(line);
    if (reply && !replies.has(reply.id)) replies.set(reply.id, reply.at);
  }

  /** Returns the length of the line, or 0 while it is still being written. */
  async function takeLongLine(offset: number, first: Buffer): Promise<number> {
    const outline = createLineOutline();
    let length = 0;
    for (let chunk = first; chunk.length > 0; chunk = await chunkAt(offset + length)) {
      const newline = chunk.indexOf(NEWLINE);
      outline.feed(newline < 0 ? chunk : chunk.subarray(0, newline));
      if (newline >= 0) {
        take(outline.text());
        return length + newline + 1;
      }
      length += chunk.length;
    }
    return 0;
  }

  for (let end = start; ;) {
    const chunk = await chunkAt(end);
    const lines = chunk.subarray(0, chunk.lastIndexOf(NEWLINE) + 1);
    for (const line of markedLines(lines)) take(line);
    end += lines.length;
    if (chunk.length < CHUNK_BYTES) return { replies, end };
    if (lines.length > 0) continue;
    const length = await takeLongLine(end, chunk);
    if (length === 0) return { replies, end };
    end += length;
  }
}

/** As Latin-1, which decodes much faster than UTF-8; the fields that matter are ASCII. */
function* markedLines(lines: Buffer): Generator<string> {
  for (let hit = lines.indexOf(MARKER); hit >= 0;) {
    const end = lines.indexOf(NEWLINE, hit);
    yield lines.toString('latin1', lines.lastIndexOf(NEWLINE, hit) + 1, end);
    hit = lines.indexOf(MARKER, end);
  }
}

function parseReply(line: string): { id: string; at: number } | null {
  let json: unknown;
  try {
    json = JSON.parse(line);
  } catch {
    return null;
  }
  const { data } = replyRecord.safeParse(json);
  // Claude Code writes errors and notices as replies of its own, which cost no quota.
  if (!data || data.isApiErrorMessage || data.message.model === '<synthetic>') return null;
  const at = Date.parse(data.timestamp);
  return Number.isNaN(at) ? null : { id: data.message.id, at };
}
