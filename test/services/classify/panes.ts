import { readPane } from '../../../services/classify/pane.js';

/** Tuesday 9 June 2026, 14:00 in Berlin. */
export const options = {
  at: Date.parse('2026-06-09T12:00:00Z'),
  zone: 'Europe/Berlin',
  extraPatterns: [],
};

export const BANNER = "You've hit your session limit · resets 5pm (Europe/Berlin)";
export const BANNER_RESET = Date.parse('2026-06-09T15:00:00Z');
export const PROMPT = '❯ migrate the schema';
export const HINTS = '  ⏵⏵ accept edits on (shift+tab to cycle)';

export const rule = (width = 100, sign = '─') => sign.repeat(width);

/** A conversation above the input box. */
export function framed(rows, { input = ['❯ '], footer = [HINTS], width = 100 } = {}) {
  return [...rows, '', rule(width), ...input, rule(width), ...footer, ''].join('\n');
}

/** The same, in the rounded box of the 1.x releases. */
export function boxed(rows, { input = '> ', footer = ['  ? for shortcuts'] } = {}) {
  const box = [`╭${rule(98)}╮`, `│ ${input.padEnd(97)}│`, `╰${rule(98)}╯`];
  return [...rows, '', ...box, ...footer].join('\n');
}

export const read = (pane, overrides = {}) => readPane(pane, { ...options, ...overrides });

/** Wraps as Claude Code does: between words, hanging under the marker. */
export function hang(marker, text, width) {
  const room = width - marker.length;
  const rows = [''];
  for (const word of text.split(' ')) {
    if (rows.at(-1) && rows.at(-1).length + 1 + word.length > room) rows.push('');
    rows[rows.length - 1] += rows.at(-1) ? ` ${word}` : word;
  }
  return rows
    .flatMap((row) => cut(row, room))
    .map((row, index) => (index === 0 ? marker : ' '.repeat(marker.length)) + row);
}

/** Wraps as a terminal does: at the last column, inside a word if need be. */
export const cut = (row, width) => row.match(new RegExp(`.{1,${width}}`, 'gu')) ?? [''];
