import { basename, join, relative } from 'node:path';
import type { FileInfo, Files } from '../../adapters/files/files.js';

/** `<project>/<conversation>/subagents/…` with room to spare. It also ends a loop of links. */
const DEEPEST = 6;

export interface Transcript extends FileInfo {
  /** The real path of an account's `projects/`. */
  root: string;
  path: string;
  conversation: string;
}

/** A subagent's transcript belongs to the conversation whose folder it is in. */
function conversationOf(root: string, path: string): string {
  return basename(relative(root, path).split('/')[1] ?? path, '.jsonl');
}

/** The transcripts under `root` that were written to after `since`. */
export async function listTranscripts(
  files: Files,
  root: string,
  since: number,
  { signal, onError }: { signal?: AbortSignal; onError: (error: unknown) => void },
): Promise<Transcript[]> {
  const found: Transcript[] = [];

  async function walk(folder: string, depth: number): Promise<void> {
    signal?.throwIfAborted();
    for (const { name, kind } of (await files.list(folder).catch(onError)) ?? []) {
      const path = join(folder, name);
      if (name.endsWith('.jsonl') && kind !== 'directory') {
        const info = await files.stat(path).catch(onError);
        if (info?.kind !== 'file' || info.modifiedAt <= since) continue;
        found.push({ ...info, root, path, conversation: conversationOf(root, path) });
      } else if ((kind === 'directory' || kind === 'symlink') && depth < DEEPEST) {
        await walk(path, depth + 1);
      }
    }
  }

  await walk(root, 1);
  return found;
}
