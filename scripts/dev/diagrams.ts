import { readFile, writeFile } from 'node:fs/promises';
import { parseArgs } from 'node:util';
import { format, resolveConfig } from 'prettier';
import { allMachines, chartOf } from '../../services/charts/chart.js';
import { statechartsPage } from '../../services/charts/statecharts-page.js';

// npm run diagrams [-- [--check] [FILE]]
const { values, positionals } = parseArgs({
  options: { check: { type: 'boolean' } },
  allowPositionals: true,
});
const [file = 'docs/statecharts.md'] = positionals;

const page = await format(statechartsPage(allMachines.map(chartOf)), {
  ...(await resolveConfig(import.meta.url)),
  parser: 'markdown',
});

if (!values.check) {
  await writeFile(file, page);
  console.log(`Wrote ${file}.`);
} else if (page !== (await readFile(file, 'utf8').catch(() => null))) {
  console.error(`${file} is stale. Run: npm run diagrams`);
  process.exitCode = 1;
}
