import { z } from 'zod';
import type { Files } from '../../adapters/files/files.js';
import { createLineOutline } from './line-outline.js';

/** Small enough to get through in a few milliseconds, between two turns of the event loop. */
export const CHUNK_BYTES = 1024 * 1024;

const NOTHING: Buffer = Buffer.alloc(0);
const NEWLINE = 0x0a;
/**
 * The end of `"assistant"`, which is found twice as fast as the whole, because quotes abound. It
 * only picks the lines to parse: a nested record has it too.
 */
const MARKER = Buffer.from('ssistant"');

/** The id of the outermost `message`: no other object opens before it. */
const LEADING_ID = /^\{(?:[^{]*,)?"message":\{(?:[^{}]*,)?"id":"([\w-]+)"/;
const HEAD_BYTES = 256;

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
    return (await files.readRange(path, offset, CHUNK_BYTES)) ?? NOTHING;
  }

  /** As Latin-1, which decodes much faster than UTF-8; the fields that matter are ASCII. */
  function take(line: Buffer): void {
    // A reply has a line for each of its blocks, and only the first needs parsing.
    const id = LEADING_ID.exec(line.toString('latin1', 0, HEAD_BYTES))?.[1];
    if (id !== undefined && replies.has(id)) return;
    const reply = parseReply(line.toString('latin1'));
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
        take(outline.bytes());
        return length + newline + 1;
      }
      length += chunk.length;
    }
    return 0;
  }

  let end = start;
  let chunk = await chunkAt(end);
  while (chunk.length > 0) {
    const isLast = chunk.length < CHUNK_BYTES;
    const lines = chunk.subarray(0, chunk.lastIndexOf(NEWLINE) + 1);
    const length = lines.length > 0 || isLast ? lines.length : await takeLongLine(end, chunk);
    end += length;
    // The disk fetches the next chunk while this one is searched.
    const next = isLast || length === 0 ? NOTHING : chunkAt(end);
    for (const line of markedLines(lines)) take(line);
    chunk = await next;
  }
  return { replies, end };
}

function* markedLines(lines: Buffer): Generator<Buffer> {
  for (let hit = lines.indexOf(MARKER); hit >= 0;) {
    const end = lines.indexOf(NEWLINE, hit);
    yield lines.subarray(lines.lastIndexOf(NEWLINE, hit) + 1, end);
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
