import type { Database } from '../../adapters/database/database.js';
import { messageOf } from '../../machines/announce.js';
import type {
  CheckpointDetail,
  CheckpointSummary,
} from '../../services/control/history-schemas.js';
import { checkpointSummary } from '../../services/control/history.js';
import { UserError } from '../../services/user-error.js';
import type { CommonOptions } from './command.js';
import { findDaemon } from './daemon-client.js';
import { clip, fieldList, localTime, table } from './layout.js';
import { files, localConfig } from './local-config.js';
import { columns, oneLine, paint, present, printable } from './terminal.js';

/** For when no daemon runs. `null` when there is no database yet. */
async function fromDisk<Result>(
  options: CommonOptions,
  read: (database: Database) => Result,
): Promise<Result | null> {
  const { db } = (await localConfig(options)).checkpoint;
  if (!(await files.stat(db))) return null;
  const { openDatabase } = await import('../../adapters/database/sqlite-database.js');
  let database: Database | undefined;
  try {
    const onDamaged = (aside: string): void =>
      console.error(`${db} was damaged, and is kept as ${aside}.`);
    return read((database = openDatabase(db, { onDamaged })));
  } catch (error) {
    throw new UserError(`Cannot read ${db}: ${messageOf(error)}`, 'unavailable');
  } finally {
    database?.close();
  }
}

function listLines(checkpoints: CheckpointSummary[]): string[] {
  if (checkpoints.length === 0) return ['No checkpoints.'];
  const rows = checkpoints.map(({ id, at, session, reason, account, taskId }) => [
    ...[String(id), localTime(at), session, reason],
    ...[account ?? '', taskId ?? ''],
  ]);
  return table(['ID', 'TAKEN', 'SESSION', 'REASON', 'ACCOUNT', 'TASK'], rows, columns(), ['TASK']);
}

function detailLines(checkpoint: CheckpointDetail): string[] {
  const calls = checkpoint.toolCalls.map((call) =>
    clip(oneLine(`${call.name} ${call.arguments}`), columns()),
  );
  return [
    ...fieldList({
      Session: checkpoint.session,
      Taken: `${localTime(checkpoint.at)} (${checkpoint.reason})`,
      Account: checkpoint.account,
      Task: checkpoint.taskId,
      Folder: checkpoint.cwd,
      Conversation: checkpoint.conversationId,
    }),
    ...(calls.length > 0 ? ['', paint('bold', 'Last tool calls'), ...calls] : []),
    ...['', paint('bold', 'Scrollback'), printable(checkpoint.scrollback).trimEnd()],
  ];
}

export async function listCheckpoints(
  session: string | undefined,
  options: CommonOptions & { limit: number },
): Promise<void> {
  const filter = { session, limit: options.limit };
  const daemon = await findDaemon(options);
  const checkpoints = daemon
    ? await daemon.call('list_checkpoints', filter)
    : await fromDisk(options, (database) => database.checkpoints(filter).map(checkpointSummary));
  present(options, checkpoints ?? [], listLines);
}

export async function showCheckpoint(id: number, options: CommonOptions): Promise<void> {
  const daemon = await findDaemon(options);
  if (daemon) return present(options, await daemon.call('show_checkpoint', { id }), detailLines);
  const stored = await fromDisk(options, (database) => database.checkpoint(id));
  if (!stored)
    throw new UserError(`There is no checkpoint ${id}. See: claude-failover checkpoints list`);
  const { toolCalls, scrollback } = stored;
  present(options, { ...checkpointSummary(stored), toolCalls, scrollback }, detailLines);
}
