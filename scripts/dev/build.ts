import { chmod, mkdir, readdir, readFile, rename, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { build } from 'esbuild';
import { bundlePage, PAGE_FOLDER, type BuiltFile } from './bundle-page.js';

const FOLDERS = ['machines', 'services', 'adapters', 'server', 'scripts'];

async function sourcesIn(folder: string): Promise<string[]> {
  const names = await readdir(folder, { recursive: true });
  return names
    .map((name) => join(folder, name))
    .filter((path) => path.endsWith('.ts') && !path.startsWith(`${PAGE_FOLDER}/`));
}

/** By rename, so that a daemon running from this checkout never loads half a file. */
async function publish({ path, contents }: BuiltFile): Promise<void> {
  const old = await readFile(path).catch(() => null);
  if (old?.equals(contents)) return;
  await mkdir(dirname(path), { recursive: true });
  const temporary = `${path}.${process.pid}`;
  await writeFile(temporary, contents);
  if (path.endsWith('cli/main.js')) await chmod(temporary, 0o755);
  await rename(temporary, path);
}

const program = build({
  entryPoints: (await Promise.all(FOLDERS.map(sourcesIn))).flat(),
  outbase: '.',
  outdir: 'dist',
  platform: 'node',
  format: 'esm',
  target: 'node20',
  write: false,
});
const [{ outputFiles }, page] = await Promise.all([program, bundlePage()]);
await Promise.all([...outputFiles, ...page].map(publish));
