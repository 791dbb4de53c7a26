import { join } from 'node:path';
import type { Files } from '../../adapters/files/files.js';
import type { Conversation } from '../../machines/session/session-types.js';

/** Claude Code cuts a longer folder name here, and adds a hash. */
const LONGEST_SLUG = 200;

/** The name of a real path's folder under `projects/`. */
export function projectSlug(directory: string): string {
  const path = directory.normalize('NFC');
  const slug = path.replace(/[^a-zA-Z0-9]/g, '-');
  if (slug.length <= LONGEST_SLUG) return slug;
  const hash = path.split('').reduce((sum, unit) => (sum * 31 + unit.charCodeAt(0)) | 0, 0);
  return `${slug.slice(0, LONGEST_SLUG)}-${Math.abs(hash).toString(36)}`;
}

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
  const slug = projectSlug(
    (await files.realPath(conversation.directory)) ?? conversation.directory,
  );
  if (slug.length <= LONGEST_SLUG) return join(projects, slug, file);
  // Other releases may hash differently.
  for (const { name } of await files.list(projects)) {
    const path = join(projects, name, file);
    if (name.startsWith(slug.slice(0, LONGEST_SLUG)) && (await files.stat(path))) return path;
  }
  return null;
}
