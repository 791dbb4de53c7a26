import { join } from 'node:path';
import type { Files } from '../../adapters/files.js';
import type { Conversation } from '../../machines/session/session-types.js';

/** Claude Code cuts a longer folder name here, and adds a hash. */
const LONGEST_SLUG = 200;

/**
 * Where the transcript is, or will be. A hook's word is taken first; this is for when hooks are off.
 * `null` when a very long path has no transcript yet.
 */
export async function expectedTranscript(
  files: Files,
  accountFolder: string,
  conversation: Conversation,
): Promise<string | null> {
  if (conversation.transcriptPath !== null) return conversation.transcriptPath;
  const projects = join(accountFolder, 'projects');
  const file = `${conversation.id}.jsonl`;
  const directory = (await files.realPath(conversation.directory)) ?? conversation.directory;
  const slug = directory.normalize('NFC').replace(/[^a-zA-Z0-9]/g, '-');
  if (slug.length <= LONGEST_SLUG) return join(projects, slug, file);
  for (const { name } of await files.list(projects)) {
    const path = join(projects, name, file);
    if (name.startsWith(slug.slice(0, LONGEST_SLUG)) && (await files.stat(path))) return path;
  }
  return null;
}
