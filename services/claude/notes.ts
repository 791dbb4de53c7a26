import { basename, dirname, join } from 'node:path';
import type { Conversation } from '../../machines/session/session-types.js';
import type { Adapters } from '../adapters.js';
import { homeOf } from './account-home.js';
import { mergeFolder } from './folder-merge.js';
import { projectKey } from './repository.js';
import { projectSlug } from './transcript-path.js';
import { readEnd } from './transcript-record.js';

type Dependencies = Pick<Adapters, 'files' | 'config' | 'home' | 'log'>;

/** `projects/<project>/<id>.jsonl` is three levels below its home. */
function homeOfTranscript(path: string): string {
  return dirname(dirname(dirname(path)));
}

/**
 * Takes the changes to a project's memory from each home where the daemon has run that project, so
 * that a new task also knows what the last one learnt on another account.
 */
export async function copyMemory(
  adapters: Dependencies,
  { directory }: Conversation,
  transcript: string | null,
  to: string,
): Promise<void> {
  const homes = adapters.config().accounts.map((account) => homeOf(account, adapters.home).folder);
  if (homes.length < 2) return;
  const own = transcript === null ? null : homeOfTranscript(transcript);
  const projects = new Set([projectSlug(await projectKey(adapters.files, directory))]);
  // After `/cd` the transcript, and the memory in use, are another project's.
  if (transcript !== null && (await adapters.files.stat(join(dirname(transcript), 'memory'))))
    projects.add(basename(dirname(transcript)));
  // Its own home comes last, since the last text keeps its name in a conflict.
  const from = (known: string[]): string[] => [
    ...known.filter((home) => home !== own && homes.includes(home)),
    ...(own === null ? [] : [own]),
  ];
  for (const project of projects)
    await mergeFolder(adapters, {
      folder: join('projects', project, 'memory'),
      prefix: '',
      from,
      to,
    });
}

/** A conversation's records have a `slug`, which names its plan and those of its subagents. */
export async function copyPlans(
  adapters: Dependencies,
  transcript: string,
  to: string,
): Promise<void> {
  const own = homeOfTranscript(transcript);
  const plans = await adapters.files.list(join(own, 'plans'));
  if (plans.length === 0) return;
  const { text } = await readEnd(adapters.files, transcript);
  const slugs = [...text.matchAll(/"slug":"([^"/]+)"/g)].flatMap(([, slug]) => slug ?? []);
  for (const prefix of new Set(slugs)) {
    if (plans.some(({ name }) => name === `${prefix}.md` || name.startsWith(`${prefix}-agent-`)))
      await mergeFolder(adapters, { folder: 'plans', prefix, from: () => [own], to });
  }
}
