import { join } from 'node:path';
import type { Checkpoint, ToolCall } from '../adapters/database/database.js';
import type { PersistedState } from '../machines/root/root-types.js';
import type { Conversation } from '../machines/session/session-types.js';
import { isoTime } from '../machines/time.js';
import { findHome } from './claude/account-home.js';
import { expectedTranscript } from './claude/transcript-path.js';
import { readTail, type Block, type TurnRecord } from './claude/transcript-record.js';
import { withoutEscapes } from './escapes.js';
import type { Adapters } from './adapters.js';

const TOOL_CALLS = 10;
const LINE_MAX = 300;
const RESULT_LINES = 5;

type Dependencies = Pick<Adapters, 'files' | 'tmux' | 'database' | 'config' | 'home' | 'clock'>;
type History = Pick<Checkpoint, 'toolCalls' | 'scrollback'>;

function toolCallOf({ type, name, input }: Block): ToolCall[] {
  return type === 'tool_use'
    ? [{ name: name ?? '', arguments: JSON.stringify(input ?? {}).slice(0, LINE_MAX) }]
    : [];
}

function linesOf({ type, message }: TurnRecord): string[] {
  return message.content.flatMap((block) => {
    if (block.text) return `${type === 'user' ? '❯' : '●'} ${block.text}`.split('\n');
    if (typeof block.content === 'string') return `  ⎿ ${block.content}`.split('\n', RESULT_LINES);
    return toolCallOf(block).map((call) => `● ${call.name} ${call.arguments}`);
  });
}

/** Claude Code draws on the alternate screen, which has no scrollback, so this stands in for it. */
async function historyOf(
  adapters: Dependencies,
  session: string,
  conversation: Conversation,
  screen: Promise<string>,
): Promise<History> {
  const { files, config, home: userHome, database } = adapters;
  const home = findHome(config(), userHome, conversation.account);
  const path = home && (await expectedTranscript(files, home.folder, conversation));
  const tail = path ? await readTail(files, path).catch(() => null) : null;
  const records = tail?.records.filter(({ isMeta }) => !isMeta) ?? [];
  const toolCalls = records.flatMap(({ message }) => message.content.flatMap(toolCallOf));
  const lines = records.flatMap(linesOf);
  // Once the transcript has been deleted, the last checkpoint is all that is left of its start.
  const [last] =
    records.length === 0 || tail?.isPartial ? database.checkpoints({ session, limit: 1 }) : [];
  if (last?.conversationId !== conversation.id) {
    return {
      toolCalls: toolCalls.slice(-TOOL_CALLS),
      scrollback: [...lines, await screen].join('\n'),
    };
  }
  const known = new Set([
    ...last.scrollback.split('\n'),
    ...last.toolCalls.map((call) => call.arguments),
  ]);
  return {
    toolCalls: [...last.toolCalls, ...toolCalls.filter((call) => !known.has(call.arguments))].slice(
      -TOOL_CALLS,
    ),
    scrollback: [last.scrollback, ...lines.filter((line) => !known.has(line))].join('\n'),
  };
}

function lastLines(text: string, count: number): string {
  const lines = withoutEscapes(text)
    .split('\n')
    .filter((line) => line.trim() !== '');
  return lines
    .slice(Math.max(0, lines.length - count))
    .map((line) => line.trimEnd().slice(0, LINE_MAX))
    .join('\n');
}

/** One row and one JSON copy for each of these sessions that holds a conversation. */
export async function takeCheckpoints(
  adapters: Dependencies,
  persisted: PersistedState,
  sessions: string[],
  reason: string,
): Promise<void> {
  const { files, tmux, database, config, clock } = adapters;
  const { dir, scrollback_lines: lineCount } = config().checkpoint;
  const subjects = sessions.flatMap((session) => {
    const { launch, conversation, work, pendingPrompt } = persisted.sessions[session] ?? {};
    // One that awaits its checkpoint prompt has no history yet, and needs the checkpoint that it has.
    return launch && conversation && pendingPrompt !== 'fromCheckpoint'
      ? [{ session, launch, conversation, taskId: persisted.tasks[work?.runId ?? '']?.id ?? null }]
      : [];
  });
  if (subjects.length === 0) return;

  const screens = tmux
    .capture(subjects.map(({ session }) => session))
    .catch(() => new Map<string, string>());
  const checkpoints = await Promise.all(
    subjects.map(async ({ session, launch, conversation, taskId }): Promise<Checkpoint> => {
      const screen = screens.then((texts) => texts.get(session) ?? '');
      const { toolCalls, scrollback } = await historyOf(adapters, session, conversation, screen);
      return {
        session,
        ts: clock.now(),
        taskId,
        cwd: conversation.directory,
        toolCalls,
        scrollback: lastLines(scrollback, lineCount),
        account: launch.account,
        conversationId: conversation.id,
        reason,
      };
    }),
  );
  database.addCheckpoints(checkpoints);
  await Promise.all(
    checkpoints.map(async (checkpoint) => {
      const folder = join(dir, checkpoint.session);
      await files.makeFolder(folder);
      const name = `${isoTime(checkpoint.ts).replaceAll(':', '-')}.json`;
      await files.write(
        join(folder, name),
        `${JSON.stringify({ version: 1, ...checkpoint }, null, 2)}\n`,
      );
    }),
  );
}

/** `checkpoint.dir` may hold other things, so only files named like our copies are touched. */
export async function pruneCheckpoints({ files, database, config }: Dependencies): Promise<void> {
  const { dir, keep } = config().checkpoint;
  database.pruneCheckpoints(keep);
  for (const session of (await files.list(dir)).filter(({ kind }) => kind === 'directory')) {
    const folder = join(dir, session.name);
    const copies = (await files.list(folder))
      .map(({ name }) => name)
      .filter((name) => /^\d{4}-[\d-]+T[\d.-]+Z\.json$/.test(name));
    for (const name of copies.sort().reverse().slice(keep)) await files.remove(join(folder, name));
  }
}
