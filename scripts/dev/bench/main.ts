import { Argument, Command, InvalidArgumentError } from 'commander';
import { messageOf } from '../../../machines/announce.js';
import { SECOND } from '../../../machines/time.js';
import { describeHardware, markdownOf, type RowReport } from './report.js';
import { dispatchRow } from './rows/dispatch.js';
import { heapRow } from './rows/heap.js';
import { hookRow } from './rows/hook.js';
import { queueRow } from './rows/queue.js';
import { restRow } from './rows/rest.js';
import { rescanRow, scanRow } from './rows/scan.js';
import { statusCliRow, statusRouteRow } from './rows/status.js';
import { swapRow } from './rows/swap.js';
import { judge } from './statistics.js';
import { now, Trial, type Row } from './trial.js';

const ROWS: Record<string, Row> = {
  swap1: swapRow({ sessions: 1, bound: 1.5, samples: 5 }),
  swap10: swapRow({ sessions: 10, bound: 1.25, samples: 3 }),
  dispatch: dispatchRow,
  rest: restRow,
  hook: hookRow,
  scan: scanRow,
  rescan: rescanRow,
  queue: queueRow,
  'status-route': statusRouteRow,
  'status-cli': statusCliRow,
  heap: heapRow,
};

function sampleCount(text: string): number {
  if (/^[1-9]\d{0,2}$/.test(text)) return Number(text);
  throw new InvalidArgumentError('Give a whole number from 1 to 999.');
}

const command = new Command('npm run bench --')
  .description(
    'Measures the daemon beside a baseline for each row, on real tmux and the pinned Claude Code ' +
      'against a stub API. Exits 1 unless every target holds. The scan row installs ccusage in a ' +
      'scratch folder.',
  )
  .addArgument(new Argument('[row...]', 'all of them by default').choices(Object.keys(ROWS)))
  .option('--samples <count>', 'of each side; rest, rescan and heap take one', sampleCount)
  .option('--json', 'print every sample, as JSON')
  .option('--verbose', "print each swap's timeline, from the daemon's debug log, to stderr")
  .parse();
const options = command.opts<{ samples?: number; json?: true; verbose?: true }>();

const interruption = new AbortController();
const { signal } = interruption;
for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(name, () => interruption.abort());
const bench = new Trial(signal, options.verbose ? console.error : null);

/** A row that fails does not cost the others their figures. */
async function measure(name: string, row: Row): Promise<RowReport> {
  const startedAt = now();
  const outcome = await bench
    .within((trial) => row.measure(trial, options.samples ?? row.samples ?? 1))
    .then(({ figures, notes = [] }) => ({ results: figures.map(judge), notes, error: null }))
    .catch((error: unknown) => ({ results: [], notes: [], error: messageOf(error) }));
  return { name, seconds: Math.round((now() - startedAt) / SECOND), ...outcome };
}

const hardware = describeHardware();
const rows: RowReport[] = [];
for (const [name, row] of Object.entries(ROWS)) {
  if (command.args.length > 0 && !command.args.includes(name)) continue;
  console.error(`Measuring ${name}…`);
  const report = await measure(name, row);
  if (signal.aborted) break;
  console.error(`  ${report.error === null ? 'took' : 'failed after'} ${report.seconds} s`);
  rows.push(report);
}

if (options.json) console.log(JSON.stringify({ version: 1, hardware, rows }, null, 2));
else if (rows.length > 0) console.log(markdownOf(rows, hardware));
if (signal.aborted) console.error('Interrupted, and cleaned up.');
const allHeld = rows.every(
  ({ error, results }) => error === null && results.every(({ held }) => held !== false),
);
process.exitCode = signal.aborted ? 130 : allHeld ? 0 : 1;
