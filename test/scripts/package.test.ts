import { execFileSync } from 'node:child_process';
import { cpSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, it } from '@jest/globals';
import { useScratchFolders } from '../adapters/scratch-folder.js';

const CHECKOUT = fileURLToPath(new URL('../..', import.meta.url));
const STALE = ['dist/services/removed.js', 'dist/server/dashboard/assets/removed.js'];
const scratch = useScratchFolders();

/** Packs a copy that has never been built, but for some leftovers, and unpacks the result. */
function pack() {
  const [copy, unpacked] = [scratch(), scratch()];
  const filter = (path: string) => !/^(node_modules|dist|\.git)$/.test(path.slice(CHECKOUT.length));
  cpSync(CHECKOUT, copy, { recursive: true, filter });
  symlinkSync(join(CHECKOUT, 'node_modules'), join(copy, 'node_modules'));
  for (const path of STALE) {
    mkdirSync(dirname(join(copy, path)), { recursive: true });
    writeFileSync(join(copy, path), '');
  }
  const env = { PATH: process.env.PATH, HOME: scratch(), npm_config_update_notifier: 'false' };
  const [{ filename, files }] = JSON.parse(
    execFileSync('npm', ['pack', '--json', '--silent'], { cwd: copy, env, encoding: 'utf8' }),
  );
  execFileSync('tar', ['-xzf', join(copy, filename), '--strip-components=1', '-C', unpacked]);
  return { unpacked, paths: files.map(({ path }) => path) as string[] };
}

it('packs all that runs, and nothing else', () => {
  const { unpacked, paths } = pack();
  const read = (path: string) => readFileSync(join(unpacked, path), 'utf8');
  const { bin, dependencies, version } = JSON.parse(read('package.json'));

  const outside = paths.filter((path) => !path.startsWith('dist/') && path !== 'README.md');
  expect(outside.sort()).toEqual(['LICENSE', 'config.example.yaml', 'package.json']);
  const scripts = paths.flatMap((path) => /^dist\/scripts\/([^/]+)/.exec(path)?.[1] ?? []);
  expect([...new Set(scripts)].sort()).toEqual(['cli', 'demo', 'sandbox', 'stub', 'systemd']);
  expect(paths).toContain('dist/server/dashboard/assets/main.js');
  expect(paths.filter((path) => STALE.includes(path))).toEqual([]);

  const modules = paths.filter((path) => path.endsWith('.js') && !path.includes('/assets/'));
  const unmet = modules.flatMap((path) =>
    [...read(path).matchAll(/(?:^(?:import|export|\}).* from |^import |\bimport\()"([^"]+)"/gm)]
      .map(([, name]) => name!)
      .filter((name) =>
        name.startsWith('.')
          ? !paths.includes(join(dirname(path), name))
          : !isBuiltin(name) && !(/^(@[^/]+\/)?[^/]+/.exec(name)![0] in dependencies),
      )
      .map((name) => `${path} imports ${name}`),
  );
  expect(unmet).toEqual([]);

  symlinkSync(join(CHECKOUT, 'node_modules'), join(unpacked, 'node_modules'));
  const command = join(unpacked, bin['claude-failover']);
  expect(execFileSync(command, ['--version'], { encoding: 'utf8' })).toContain(version);
}, 300_000);
