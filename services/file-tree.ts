import { join } from 'node:path';
import type { Files } from '../adapters/files/files.js';

/** The paths under `folder`, at any depth, that end with `ending`. Links to folders are not followed. */
export async function filesUnder(
  list: Files['list'],
  folder: string,
  ending: string,
): Promise<string[]> {
  const paths = (await list(folder)).map(async ({ name, kind }) => {
    if (kind === 'directory') return filesUnder(list, join(folder, name), ending);
    return name.endsWith(ending) ? [join(folder, name)] : [];
  });
  return (await Promise.all(paths)).flat();
}
