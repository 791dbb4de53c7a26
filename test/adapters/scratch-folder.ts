import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { afterEach } from '@jest/globals';

/** Returns a maker of folders that are removed after each test. Short, so that a socket fits. */
export function useScratchFolders(): () => string {
  const folders: string[] = [];
  afterEach(() => {
    for (const folder of folders.splice(0)) rmSync(folder, { recursive: true, force: true });
  });
  return () => {
    folders.push(realpathSync(mkdtempSync('/tmp/adapter-')));
    return folders.at(-1)!;
  };
}
