import { readdir, writeFile } from 'node:fs/promises';
import { join, relative } from 'node:path';
import { build } from 'esbuild';

// Tells `npm pack` to take from dist/ only what the command can load. That leaves out the
// development tools, and whatever an earlier build left behind, with no list to keep up.

const COMMAND = 'dist/scripts/cli/main.js';
/** Served to the browser, so no import leads to them. */
const ASSETS = 'dist/server/dashboard/assets';

const { metafile } = await build({
  entryPoints: [COMMAND],
  bundle: true,
  packages: 'external',
  platform: 'node',
  format: 'esm',
  metafile: true,
  write: false,
});
const assets = (await readdir(ASSETS)).map((name) => join(ASSETS, name));
const kept = [...Object.keys(metafile.inputs), ...assets].map(
  (path) => `!/${relative('dist', path)}`,
);
await writeFile('dist/.npmignore', ['*', '!*/', ...kept, ''].join('\n'));
