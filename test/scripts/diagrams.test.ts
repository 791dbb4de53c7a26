import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { expect, test } from '@jest/globals';

const check = (...file: string[]) =>
  spawnSync('npm', ['run', '--silent', 'diagrams', '--', '--check', ...file], {
    cwd: join(import.meta.dirname, '../..'),
    encoding: 'utf8',
  });

test('docs/statecharts.md is what `npm run diagrams` writes', () => {
  expect(check()).toMatchObject({ stderr: '', status: 0 });
});

test('a page that differs is called stale', () => {
  expect(check('docs/inspector.md')).toMatchObject({
    stderr: 'docs/inspector.md is stale. Run: npm run diagrams\n',
    status: 1,
  });
});
