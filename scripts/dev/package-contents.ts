import { writeFile } from 'node:fs/promises';
import { relative } from 'node:path';
import { build } from 'esbuild';
import { bundlePage } from './bundle-page.js';

// Tells `npm pack` to take from dist/ only the dashboard's page and what the command can load. That
// leaves out the development tools, and whatever an earlier build left behind, with no list to keep.

const command = build({
  entryPoints: ['dist/scripts/cli/main.js'],
  bundle: true,
  packages: 'external',
  platform: 'node',
  format: 'esm',
  metafile: true,
  write: false,
});
const [{ metafile }, page] = await Promise.all([command, bundlePage()]);
const kept = [...Object.keys(metafile.inputs), ...page.map(({ path }) => path)];
const rules = ['*', '!*/', ...kept.map((path) => `!/${relative('dist', path)}`)];
await writeFile('dist/.npmignore', `${rules.join('\n')}\n`);
