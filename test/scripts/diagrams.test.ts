import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, test } from '@jest/globals';

const check = (...folder: string[]) =>
  spawnSync('npm', ['run', '--silent', 'diagrams', '--', '--check', ...folder], {
    cwd: join(import.meta.dirname, '../..'),
    encoding: 'utf8',
  });

test('the diagrams in docs/ are what `npm run diagrams` writes', () => {
  expect(check()).toMatchObject({ stderr: '', status: 0 });
});

test('a page that is missing, or has an old diagram, is called stale', () => {
  const folder = mkdtempSync(join(tmpdir(), 'diagrams-'));
  writeFileSync(
    join(folder, 'architecture.md'),
    '<!-- diagram: quota -->\n<!-- end of diagram -->\n',
  );
  const result = check(folder);
  rmSync(folder, { recursive: true });

  expect(result).toMatchObject({
    stderr: ['statecharts.md', 'architecture.md']
      .map((name) => `${join(folder, name)} is stale. Run: npm run diagrams\n`)
      .join(''),
    status: 1,
  });
});
