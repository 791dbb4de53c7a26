import { withoutEscapes } from '../escapes.js';
import { decodeText } from '../text-decoding.js';
import { TaskFileError, splitFrontMatter, type Field } from './front-matter.js';
import { foldKey, mapKeys, spell, type KeyName, type KindOf } from './task-keys.js';
import { VALUE_KINDS, type ValueKind, type ValueOf } from './task-values.js';

export const MAX_TASK_BYTES = 1024 * 1024;
const MAX_TITLE_LENGTH = 200;

/** What a task file asks for. Its text is not kept. */
export type TaskSpec = { [Name in KeyName]: ValueOf<KindOf<Name>> };

export type TaskReading =
  { kind: 'task'; spec: TaskSpec } | { kind: 'empty' } | { kind: 'unreadable'; reason: string };

export const TOO_LARGE = {
  kind: 'unreadable',
  reason: 'the file is over 1 MB. Keep the material in the project, and point to it from the task.',
} as const satisfies TaskReading;

const DEFAULTS = mapKeys(({ kind }) => VALUE_KINDS[kind].fallback) as TaskSpec;

/** For a file that has not been read, or cannot be. */
export function defaultSpec(title: string): TaskSpec {
  return { ...DEFAULTS, title };
}

/** Reads a task file as any editor may have saved it. */
export function readTaskFile(content: Buffer): TaskReading {
  if (content.length > MAX_TASK_BYTES) return TOO_LARGE;
  try {
    const spec = specOf(decodeText(content));
    // A slice of a string keeps the whole string in memory; a clone does not.
    return spec.title === '' ? { kind: 'empty' } : { kind: 'task', spec: structuredClone(spec) };
  } catch (error) {
    if (error instanceof TaskFileError) return { kind: 'unreadable', reason: error.message };
    throw error;
  }
}

function specOf(text: string): TaskSpec {
  if (text.includes('\0')) throw new TaskFileError(null, 'the file is not text. Save it as UTF-8.');
  const { fields, body } = splitFrontMatter(withoutEscapes(text));
  return specFrom(fields, body);
}

/** The title is empty when there is nothing to do. Throws `TaskFileError`. */
export function specFrom(fields: Field[], body: string): TaskSpec {
  const spec = mapKeys(({ kind }, name) =>
    valueOf(fields, spell(name, '_'), VALUE_KINDS[kind]),
  ) as TaskSpec;
  spec.title = (spec.title || firstLine(body))
    .slice(0, MAX_TITLE_LENGTH)
    .replace(/[\s\p{Cc}]+/gu, ' ')
    .trim();
  if (spec.model === null || spec.session === null) return spec;
  const line = fields.find(({ key }) => foldKey(key) === 'model')?.line ?? null;
  throw new TaskFileError(
    line,
    'a dedicated session keeps its own model. Remove model, or session.',
  );
}

function valueOf(fields: Field[], key: string, { parser, fallback, fix }: ValueKind): unknown {
  const [field, ...repeats] = fields.filter(
    (each) => foldKey(each.key) === foldKey(key) && !isBlank(each.value),
  );
  if (!field) return fallback;
  const written = JSON.stringify(field.value);
  const rival = repeats.find(({ value }) => JSON.stringify(value) !== written);
  if (rival) {
    throw new TaskFileError(rival.line, `${key} is also set on line ${field.line}. Keep one.`);
  }
  const parsed = parser.safeParse(field.value);
  if (parsed.success) return parsed.data;
  throw new TaskFileError(field.line, `${key} cannot be ${written.slice(0, 80)}. ${fix}`);
}

function isBlank(value: unknown): boolean {
  return typeof value === 'string' ? value.trim() === '' : value === null || value === undefined;
}

function firstLine(body: string): string {
  const line = /[\p{L}\p{N}]/u.test(body)
    ? body.split('\n').find((each) => /[\p{L}\p{N}]/u.test(each))
    : body.replace(/^[ \t]*-{3,}[ \t]*$/gm, '');
  return (line ?? '').trim().replace(/^#+\s+/, '');
}
