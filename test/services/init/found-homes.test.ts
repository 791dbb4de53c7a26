import { dirname } from 'node:path';
import { expect, it } from '@jest/globals';
import { findHomes } from '../../../services/init/found-homes.js';
import { createFakeFiles } from '../../fakes/fake-files.js';

async function filesWith(...paths: string[]) {
  const files = createFakeFiles({ now: () => 0 });
  for (const path of paths) {
    await files.makeFolder(dirname(path));
    await files.write(path, '{}');
  }
  return { ...files, read: () => Promise.reject(new Error('No file may be opened.')) };
}

it('finds homes in the usual places, and gives each its own name', async () => {
  const files = await filesWith(
    '/me/.claude/.credentials.json',
    '/me/.claude.json',
    '/me/.claude.bak/.credentials.json',
    '/me/.claude-work/.claude.json',
    '/me/.claude-accounts/work/.credentials.json',
    '/me/.claude-tool/notes',
    '/srv/my team/.claude.json',
  );
  expect(
    await findHomes({ files, home: '/me', env: { CLAUDE_CONFIG_DIR: '/srv/my team' } }),
  ).toEqual([
    { name: 'default', home: null },
    { name: 'my-team', home: '/srv/my team' },
    { name: 'work', home: '/me/.claude-accounts/work' },
    { name: 'work-2', home: '/me/.claude-work' },
  ]);
});

it('counts a home once when ~/.claude links to it', async () => {
  const files = await filesWith('/me/.claude-a/.claude.json');
  await files.pointSymlink('/me/.claude', '/me/.claude-a');
  expect(await findHomes({ files, home: '/me', env: {} })).toEqual([
    { name: 'a', home: '/me/.claude-a' },
  ]);
});
