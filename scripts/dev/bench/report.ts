import { execFileSync } from 'node:child_process';
import { availableParallelism, cpus, loadavg, release, totalmem } from 'node:os';
import { findTmux } from '../../sandbox/programs.js';
import type { Result, Unit } from './statistics.js';

export interface RowReport {
  name: string;
  seconds: number;
  results: Result[];
  notes: string[];
  /** Why it could not be measured. */
  error: string | null;
}

const HEADINGS = [
  'row',
  'what',
  'median',
  'baseline',
  'its median',
  'ratio',
  'target',
  'held',
  'n',
];
const SUFFIXES: Record<Unit, string> = {
  ms: ' ms',
  MiB: ' MiB',
  '%': '%',
  '/s': '/s',
  processes: '',
};

/** With the load, so ask before measuring. */
export function describeHardware(): string {
  const tmux = execFileSync(findTmux(), ['-V'], { encoding: 'utf8' }).trim();
  return [
    `${availableParallelism()} cores of ${cpus()[0]?.model ?? 'an unknown processor'}`,
    `${Math.round(totalmem() / 2 ** 30)} GiB`,
    `Linux ${release()}`,
    `Node ${process.versions.node}`,
    tmux,
    `load ${loadavg()[0]?.toFixed(1)} at the start`,
  ].join(', ');
}

const rounded = (value: number): string =>
  value.toLocaleString(
    'en',
    value < 100 ? { maximumSignificantDigits: 3 } : { maximumFractionDigits: 0 },
  );

function cellsOf(result: Result): string[] {
  const { what, unit, median, baseline, baselineMedian, ratio, target, held, samples } = result;
  const amount = (value: number | null): string =>
    value === null ? '' : rounded(value) + SUFFIXES[unit];
  const times = (value: number | null): string => (value === null ? '' : `${rounded(value)}×`);
  return [
    what,
    amount(median),
    baseline?.what ?? '',
    amount(baselineMedian),
    times(ratio),
    target ? `${target.is} ${(target.of === 'ratio' ? times : amount)(target.bound)}` : '',
    held === null ? '' : held ? 'yes' : '**no**',
    String(samples.length),
  ];
}

export function markdownOf(rows: RowReport[], hardware: string): string {
  const table = [
    HEADINGS,
    HEADINGS.map(() => '---'),
    ...rows.flatMap(({ name, results, error }) =>
      error === null
        ? results.map((result, at) => [at === 0 ? name : '', ...cellsOf(result)])
        : [[name, 'not measured: see below', '', '', '', '', '', '**no**', '0']],
    ),
  ].map((cells) => `| ${cells.join(' | ')} |`);
  const notes = rows.flatMap(({ name, notes, error }) =>
    (error === null ? notes : [error]).map((note) => `- ${name}: ${note}`),
  );
  const footing = `Measured on ${hardware}. The API is a stub on loopback.`;
  return [table.join('\n'), notes.join('\n'), footing].filter(Boolean).join('\n\n');
}
