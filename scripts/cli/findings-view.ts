import { homedir } from 'node:os';
import type { Finding } from '../../services/doctor/finding.js';
import { widthOf, wrap } from './layout.js';
import { columns, oneLine, paint } from './terminal.js';

const MARKS = {
  ok: ['green', 'ok  '],
  warning: ['yellow', 'warn'],
  failure: ['red', 'FAIL'],
} as const;

/** For reading. A command keeps its whole paths. */
export function shortened(text: string): string {
  return text.replaceAll(new RegExp(`(?<!\\S)${homedir().replace(/\W/g, '\\$&')}/`, 'g'), '~/');
}

/** A command gets a line of its own and is never wrapped, so that it can be copied. */
export function findingLines(findings: Finding[]): string[] {
  const longest = Math.max(...findings.map(({ subject }) => widthOf(subject)));
  return findings.flatMap(({ subject, level, detail, fix, command }) => {
    const [colour, mark] = MARKS[level];
    const lead = `${mark}  ${subject}${' '.repeat(longest - widthOf(subject))}  `;
    const [first = '', ...rest] = wrap(shortened(detail), columns(), lead);
    return [
      paint(colour, mark) + first.slice(mark.length),
      ...rest,
      ...(fix === null ? [] : wrap(fix, columns(), '      → ')),
      ...(command === null ? [] : [`        ${paint('cyan', oneLine(command))}`]),
    ];
  });
}
