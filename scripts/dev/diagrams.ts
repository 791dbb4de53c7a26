import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { format, resolveConfig } from 'prettier';
import { allMachines, chartOf } from '../../services/charts/chart.js';
import { withDiagrams } from '../../services/charts/diagram-blocks.js';
import { statechartsPage } from '../../services/charts/statecharts-page.js';

// npm run diagrams [-- [--check] [FOLDER]]
const { values, positionals } = parseArgs({
  options: { check: { type: 'boolean' } },
  allowPositionals: true,
});
const [folder = 'docs'] = positionals;

const charts = allMachines.map(chartOf);
const pages: Record<string, (current: string) => string> = {
  'statecharts.md': () => statechartsPage(charts),
  'architecture.md': (current) => withDiagrams(current, charts),
};
const options = { ...(await resolveConfig(import.meta.url)), parser: 'markdown' };

for (const [name, generate] of Object.entries(pages)) {
  const file = join(folder, name);
  const current = await readFile(file, 'utf8').catch(() => '');
  const page = await format(generate(current), options);
  if (page === current) continue;
  if (values.check) {
    console.error(`${file} is stale. Run: npm run diagrams`);
    process.exitCode = 1;
  } else {
    await writeFile(file, page);
    console.log(`Wrote ${file}.`);
  }
}
