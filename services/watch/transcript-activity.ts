import { dirname, join } from 'node:path';
import { z } from 'zod';
import type { Files } from '../../adapters/files/files.js';
import type { Place } from '../../machines/session/session-effects.js';
import { filesUnder } from '../file-tree.js';
import { parseJson, timestamp } from '../json.js';
import { LineFollower } from './line-follower.js';

/** They run a command in the foreground or, in older versions, wait for one in the background. */
const SHELL_TOOLS = /^(Bash|PowerShell|TaskOutput|BashOutput)$/;

const text = z.string().optional();
const recordSchema = z.object({
  type: z.enum(['user', 'assistant']),
  timestamp,
  message: z.object({
    content: z.array(z.object({ type: text, id: text, name: text, tool_use_id: text })).catch([]),
  }),
});

export interface Activity {
  /**
   * Of the newest prompt, reply or tool result; 0 with none. Not the file's time: a background
   * task's notices are queued in it while a turn hangs.
   */
  lastAt: number;
  /** A call of a shell tool has no result yet. */
  awaitsShell: boolean;
}

/** What the conversation and its subagents have done since the launch. */
export async function readActivity(
  files: Files,
  transcript: string,
  { launch, conversation }: Place,
): Promise<Activity> {
  const openCalls = new Set<string | undefined>();
  let lastAt = 0;
  const onLine = (line: string): void => {
    const record = parseJson(recordSchema, line);
    if (!record || record.timestamp < launch.at) return;
    lastAt = Math.max(lastAt, record.timestamp);
    for (const { type, id, name = '', tool_use_id } of record.message.content) {
      if (type === 'tool_use' && SHELL_TOOLS.test(name)) openCalls.add(id);
      if (type === 'tool_result') openCalls.delete(tool_use_id);
    }
  };
  const onError = (error: unknown): never => {
    throw error;
  };

  const subagents = join(dirname(transcript), conversation.id, 'subagents');
  // A workflow's agents are in folders of their own.
  const others = await filesUnder((folder) => files.list(folder), subagents, '.jsonl');
  for (const path of [transcript, ...others]) {
    if (((await files.stat(path))?.modifiedAt ?? 0) < launch.at) continue;
    const start = path === transcript ? conversation.earlierBytes : 0;
    const reader = new LineFollower(files, path, start, onLine, onError);
    await reader.read().finally(() => reader.stop());
  }
  return { lastAt, awaitsShell: openCalls.size > 0 };
}
