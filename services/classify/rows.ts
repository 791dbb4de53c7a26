import { ESCAPE } from '../escapes.js';

/** One row of a captured pane, without its escape sequences. */
export interface Row {
  text: string;
  /** The same columns, with dim and grey text blanked. */
  bright: string;
}

/** Far more than a screen holds. Only the end of a pane is live, so the rest is never read. */
const MAX_LENGTH = 200_000;
const MAX_ROWS = 500;
const MAX_COLUMNS = 2000;

interface Style {
  dim: boolean;
  grey: boolean;
  inverse: boolean;
}

const PLAIN: Style = { dim: false, grey: false, inverse: false };

/** The last rows of a pane, less the blank ones at its end. */
export function readRows(pane: string): Row[] {
  // tmux does not repeat a style at the start of a row, so it carries over.
  let style = PLAIN;
  const rows = lastLines(pane).map((line) => {
    let text = '';
    let bright = '';
    let underCursor = '';
    // Text and SGR parameters alternate.
    line.split(ESCAPE).forEach((part: string | undefined, index) => {
      if (part === undefined) return;
      if (index % 2 === 1) {
        style = restyle(style, part);
      } else if (part !== '') {
        const isFaint = style.dim || style.grey;
        // A cursor drawn on the first letter of a hint hides that letter's dimness.
        if (isFaint && underCursor) bright = `${bright.slice(0, -1)} `;
        underCursor = style.inverse && part.length === 1 ? part : '';
        text += part;
        bright += isFaint ? ' '.repeat(part.length) : part;
      }
    });
    return { text: clip(text), bright: clip(bright) };
  });
  return dedent(rows.slice(0, rows.findLastIndex(({ text }) => text !== '') + 1));
}

export function indentOf(line: string): number {
  return line.length - line.trimStart().length;
}

function lastLines(pane: string): string[] {
  const whole = pane.trimEnd();
  const lines = whole
    .slice(-MAX_LENGTH)
    .replace(/\p{Default_Ignorable_Code_Point}/gu, '')

    .split(/\r\n?|\n/);
  // What is left of a line that was cut could pass for a line of another kind.
  return lines.slice(whole.length > MAX_LENGTH ? 1 : 0).slice(-MAX_ROWS);
}

/** The no-break space after a result's hook is kept: it shows that Claude Code drew it. */
function clip(line: string): string {
  return line
    .slice(0, MAX_COLUMNS)
    .replace(/(?<!⎿ )[\u00a0\u2009\u202f]/g, ' ')
    .trimEnd();
}

/** A pane that was pasted into a report often has a margin. */
function dedent(rows: Row[]): Row[] {
  const filled = rows.filter(({ text }) => text !== '');
  const margin = Math.min(...filled.map(({ text }) => indentOf(text)));
  const isMargin = margin > 0 && filled.some(({ text }) => /[❯>●⏺─╭]/.test(text.charAt(margin)));
  if (!isMargin) return rows;
  return rows.map(({ text, bright }) => ({
    text: text.slice(margin),
    bright: bright.slice(margin),
  }));
}

function restyle(before: Style, parameters: string): Style {
  let style = { ...before };
  const codes = parameters.replaceAll('::', ':').split(/[;:]/, 32).map(Number);
  for (let code = codes.shift(); code !== undefined; code = codes.shift()) {
    if (code === 0) style = { ...PLAIN };
    else if (code === 2 || code === 22) style.dim = code === 2;
    else if (code === 7 || code === 27) style.inverse = code === 7;
    else if (code === 38 || code === 48 || code === 58) {
      const colour = codes.splice(0, codes.shift() === 5 ? 1 : 3);
      if (code === 38) style.grey = isGrey(colour);
    } else if ((code >= 30 && code <= 39) || (code >= 90 && code <= 97)) style.grey = code === 90;
  }
  return style;
}

/** A middle grey, as a palette index or as red, green and blue. Near black or white is text. */
function isGrey([first = 0, ...others]: number[]): boolean {
  if (others.length === 0) return [8, 102, 145].includes(first) || (first >= 239 && first <= 249);
  return first >= 80 && first <= 180 && others.every((other) => Math.abs(other - first) <= 10);
}
