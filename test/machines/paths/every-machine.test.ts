import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from '@jest/globals';

const ROOT = join(import.meta.dirname, '../../..');

function pathTestsIn(folder: string): string[] {
  return (existsSync(folder) ? readdirSync(folder) : [])
    .filter((name) => name.endsWith('paths.test.ts'))
    .map((name) => readFileSync(join(folder, name), 'utf8'));
}

test('every machine has a test that covers its paths', () => {
  const machines = readdirSync(join(ROOT, 'machines'), {
    recursive: true,
    encoding: 'utf8',
  }).filter((file) => file.endsWith('-machine.ts'));
  const uncovered = machines.filter(
    (file) =>
      !pathTestsIn(join(ROOT, 'test/machines', dirname(file))).some(
        (source) => source.includes('coverPaths(') && source.includes(file.replace(/ts$/, 'js')),
      ),
  );

  expect(machines).not.toEqual([]);
  expect(uncovered).toEqual([]);
});
