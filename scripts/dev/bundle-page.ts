import { readdir, readFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { build, type Metafile, type OutputFile } from 'esbuild';

export const PAGE_FOLDER = 'server/dashboard/page';
const ASSETS = 'dist/server/dashboard/assets';

export type BuiltFile = Pick<OutputFile, 'path' | 'contents'>;

/** The licences of the bundled libraries ask that their text travels with their code. */
async function licencesOf({ inputs }: Metafile): Promise<BuiltFile> {
  const folders = new Set(
    Object.keys(inputs).flatMap((path) => path.match(/^.*node_modules\/(?:@[^/]+\/)?[^/]+/) ?? []),
  );
  const texts = [...folders].sort().map(async (folder) => {
    const file = (await readdir(folder)).find((name) => /^licen[cs]e/i.test(name));
    if (!file) throw new Error(`${folder} is bundled into the dashboard, but has no licence file.`);
    return `${folder.split('node_modules/').at(-1)}\n\n${await readFile(join(folder, file), 'utf8')}`;
  });
  return {
    path: resolve(ASSETS, 'licences.txt'),
    contents: Buffer.from((await Promise.all(texts)).join('\n\n')),
  };
}

/** The dashboard's browser code, with the graph layout in a file that loads on demand. */
export async function bundlePage(): Promise<BuiltFile[]> {
  const { outputFiles, metafile } = await build({
    entryPoints: {
      main: join(PAGE_FOLDER, 'main.tsx'),
      icon: join(PAGE_FOLDER, 'icon.svg'),
    },
    loader: { '.svg': 'copy' },
    outdir: ASSETS,
    chunkNames: '[name]',
    bundle: true,
    splitting: true,
    minify: true,
    format: 'esm',
    target: 'es2022',
    metafile: true,
    write: false,
  });
  return [...outputFiles, await licencesOf(metafile)];
}
