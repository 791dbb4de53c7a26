// Bundles the built program into the folder that is named. See `quickProgram` in test/e2e/program.ts.
import { readFile, rename } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { argv, pid } from 'node:process';
import { pathToFileURL } from 'node:url';
import { build } from 'esbuild';

const [main, folder] = argv.slice(2);
const draft = `${folder}.${pid}`;

/** The program finds its manifest, its assets and its native module where they were built. */
const inPlace = {
  name: 'in-place',
  setup({ onLoad, onResolve }) {
    onResolve({ filter: /^better-sqlite3$/ }, ({ path }) => ({
      path: createRequire(main).resolve(path),
      external: true,
    }));
    onLoad({ filter: /\/dist\/(adapters|services|server|scripts)\/.*\.js$/ }, async ({ path }) => ({
      contents: (await readFile(path, 'utf8')).replaceAll(
        'import.meta.url',
        JSON.stringify(pathToFileURL(path).href),
      ),
    }));
  },
};

await build({
  entryPoints: [main],
  outdir: draft,
  outExtension: { '.js': '.mjs' },
  bundle: true,
  // What the program imports only when it needs it stays that way.
  splitting: true,
  minifyWhitespace: true,
  legalComments: 'none',
  // A crash prints the line that it happened on.
  lineLimit: 200,
  platform: 'node',
  format: 'esm',
  target: 'node20',
  // For the packages that are CommonJS.
  banner: {
    js: `const require = process.getBuiltinModule('module').createRequire(${JSON.stringify(main)});`,
  },
  plugins: [inPlace],
});
await rename(draft, folder).catch((error) => {
  // Another worker was first.
  if (error.code !== 'ENOTEMPTY') throw error;
});
