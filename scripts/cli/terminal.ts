import { stripVTControlCharacters } from 'node:util';

const COLOURS = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33, cyan: 36 } as const;
export type Colour = keyof typeof COLOURS;

/** All but the line feed and the tab, and the marks that reorder the text around them. */
const CONTROL = /[^\P{Cc}\n\t]|[\u2028-\u202e\u2066-\u2069]/gu;
const DEFAULT_COLUMNS = 80;

/** Text from a task, a pane or a model, which must not be able to drive the terminal. */
export function printable(text: string): string {
  return stripVTControlCharacters(text).replace(CONTROL, '');
}

export function oneLine(text: string): string {
  return printable(text).replace(/[\n\t]+/g, ' ');
}

export function usesColour({ env, stdout } = process): boolean {
  if (env.NO_COLOR) return false;
  if (env.FORCE_COLOR) return env.FORCE_COLOR !== '0';
  return stdout.isTTY && env.TERM !== 'dumb';
}

export function paint(colour: Colour | undefined, text: string): string {
  return colour && text && usesColour() ? `\x1b[${COLOURS[colour]}m${text}\x1b[0m` : text;
}

/** A pipe gets whole lines. */
export function columns(): number {
  return process.stdout.isTTY ? process.stdout.columns || DEFAULT_COLUMNS : Infinity;
}

export function print(...lines: string[]): void {
  process.stdout.write(lines.map((line) => `${line}\n`).join(''));
}

/** JSON itself escapes only the control characters of ASCII. */
export function toJson(value: unknown, indent?: number): string {
  const escape = (mark: string): string => `\\u${mark.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return JSON.stringify(value, null, indent).replace(CONTROL, escape);
}

/** Prints `value` for a program or for a person. */
export function present<Value>(
  { json }: { json?: boolean },
  value: Value,
  describe: (value: Value) => string[],
): void {
  print(...(json ? [toJson(value, 2)] : describe(value)));
}
