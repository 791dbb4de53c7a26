import { parseDocument } from 'yaml';
import { foldKey, isTaskKey } from './task-keys.js';

export const KEY_LINE = /^([a-z][\w -]{0,100}?)\s*:\s*(.*)$/i;
/** An item that starts with a character that YAML reserves, such as `- @bob` or `- *.ts`. */
const MARKED_ITEM = /^( *- +)([@*#!&%`].*)$/;
const CLOSERS: Record<string, string> = { '[': ']', '{': '}', '"': '"', "'": "'" };

export function outdent(line: string, margin: string): string {
  return line.startsWith(margin) ? line.slice(margin.length) : line;
}

/** Turns the front matter that people type into YAML that means the same, line for line. */
export function repair(block: string[]): string[] {
  const spaced = block.map((line) =>
    line.trimEnd().replace(/^\s+/, (indent) => indent.replace(/\t/g, '  ').replace(/\s/g, ' ')),
  );
  const margin = /^ */.exec(spaced.find((line) => /^ *[^\s#]/.test(line)) ?? '')?.[0] ?? '';
  const entries = entriesOf(spaced.map((line) => outdent(line, margin))).map(withQuotes);
  const mayNeedMore = entries.some(isUnknown) && !isYaml(entries.flat());
  return (mayNeedMore ? entries.map(asTextIfUnknown) : entries).flat();
}

const isYaml = (lines: string[]): boolean =>
  parseDocument(lines.join('\n'), { uniqueKeys: false }).errors.length === 0;

/** Each key, with the lines that belong to it. */
function entriesOf(lines: string[]): string[][] {
  const entries: string[][] = [];
  for (const line of lines) {
    const last = entries.at(-1);
    if (last && /^(\s|- |#|$)/.test(line)) last.push(line);
    else entries.push([line]);
  }
  return entries;
}

function withQuotes([first = '', ...rest]: string[]): string[] {
  const [, key, value] = KEY_LINE.exec(first) ?? [];
  if (key === undefined) return [first, ...rest];
  if (value) {
    const goesOn = /^\s+[^\s#]/.test(rest[0] ?? '');
    return [`${key}: ${goesOn ? value : quoteIfText(key, value)}`, ...rest];
  }
  const quoted = (_: string, dash: string, item: string): string => dash + quoteIfText(key, item);
  return [first, ...rest.map((line) => line.replace(MARKED_ITEM, quoted))];
}

/** One of our keys that was indented under it by mistake must not be lost with it. */
function isUnknown(entry: string[]): boolean {
  const keys = entry.map((line) => KEY_LINE.exec(line.trim())?.[1]);
  return keys[0] !== undefined && !keys.some((key) => isTaskKey(key ?? ''));
}

/** A key that we do not read must not fail the task, so its bad YAML becomes a string. */
function asTextIfUnknown(entry: string[]): string[] {
  if (!isUnknown(entry) || isYaml(entry)) return entry;
  const [first = '', ...rest] = entry;
  const [, key, value] = KEY_LINE.exec(first) ?? [];
  const text = JSON.stringify([value, ...rest].join('\n').trim());
  return [`${key}: ${text}`, ...rest.map(() => '')];
}

function quoteIfText(key: string, value: string): string {
  const closer = CLOSERS[value.charAt(0)];
  // Left for the parser: a comment, the start of a block, and a bracket that never closes.
  if (/^(#(\s|$)|[|>][\d+-]*$)/.test(value) || (closer && !value.includes(closer, 1))) return value;
  if (closer) {
    const bracketed = closer === ']' || closer === '}';
    if (isYaml([value]) && !(bracketed && foldKey(key) === 'title')) return value;
  }
  // "fix #12" is text; " # " starts a comment.
  const text = value.replace(/\s#(\s.*)?$/, '').trimEnd();
  return /^(~|null)$/i.test(text) ? '' : JSON.stringify(text);
}
