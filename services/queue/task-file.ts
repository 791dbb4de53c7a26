import { z } from 'zod';
import { parseDuration } from '../duration.js';
import { withoutEscapes } from '../escapes.js';
import { decodeText } from '../text-decoding.js';
import { TaskFileError, splitFrontMatter, type Field } from './front-matter.js';
import { PRIORITIES, type Priority } from './task-schemas.js';
import { foldKey } from './yaml-repair.js';

export const MAX_TASK_BYTES = 1024 * 1024;
const MAX_TITLE_LENGTH = 200;

/** What a task file asks for. Its text is not kept. */
export interface TaskSpec {
  title: string;
  tags: string[];
  priority: Priority;
  capabilities: string[];
  needsClaudeCode: boolean;
  dependsOn: string[];
  model: string | null;
  timeoutMs: number | null;
  session: string | null;
}

export type TaskReading =
  { kind: 'task'; spec: TaskSpec } | { kind: 'empty' } | { kind: 'unreadable'; reason: string };

export const TOO_LARGE = {
  kind: 'unreadable',
  reason: 'the file is over 1 MB. Keep the material in the project, and point to it from the task.',
} as const satisfies TaskReading;

/** Stands in for a file that says nothing about itself. */
export function defaultSpec(title: string): TaskSpec {
  return {
    title,
    tags: [],
    priority: 'normal',
    capabilities: [],
    needsClaudeCode: false,
    dependsOn: [],
    model: null,
    timeoutMs: null,
    session: null,
  };
}

const unquote = (text: string): string => text.trim().replace(/^["'“‘](.*)["'”’]$/, '$1');
const word = z.string().transform(unquote);
const keyword = word.transform((text) => text.normalize('NFKC').toLowerCase().replace(/\.$/, ''));
const items = (text: string): string[] => text.replace(/^\[(.*)\]$/, '$1').split(',');

const list = z
  .union([z.string().transform(items), z.array(z.string())])
  .transform((all) => [...new Set(all.map(unquote).filter((item) => item !== ''))]);

const priority = keyword
  .transform((name) => (name === 'medium' || name === 'default' ? 'normal' : name))
  .pipe(z.enum(PRIORITIES));

// It becomes an argument of `claude`, so it must not look like a flag.
const model = word
  .pipe(z.string().regex(/^[a-z0-9][\w.:/@[\]-]*$/i))
  // Anthropic's names are lower case. A gateway's or a cloud's may not be.
  .transform((name) =>
    /^(claude-[\w.-]+|[a-z]+)(\[\w+\])?$/i.test(name) ? name.toLowerCase() : name,
  );

const duration = keyword.transform(parseDuration).pipe(z.number().positive());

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
  const read = <T>(key: string, schema: z.ZodType<T>, fix: string): T | null =>
    valueOf(fields, key, schema, fix);
  const listFix = 'Write a list such as "a, b".';
  const title = read('title', z.string(), 'Write one line of text.') ?? firstLine(body);
  const spec: TaskSpec = {
    title: title
      .slice(0, MAX_TITLE_LENGTH)
      .replace(/[\s\p{Cc}]+/gu, ' ')
      .trim(),
    tags: read('tags', list, listFix) ?? [],
    priority: read('priority', priority, 'Use critical, high, normal or low.') ?? 'normal',
    capabilities: read('capabilities', list, listFix) ?? [],
    needsClaudeCode:
      read('needs_claude_code', keyword.pipe(z.stringbool()), 'Use yes or no.') ?? false,
    dependsOn: (read('depends_on', list, listFix) ?? []).map((id) => id.replace(/\.md$/i, '')),
    model: read('model', model, 'Use the name of a model, such as opus.'),
    timeoutMs: read('timeout', duration, 'Use a duration with a unit, such as 30m or 1h30m.'),
    session: read('session', word, 'Use the name of one dedicated session.'),
  };
  if (spec.model === null || spec.session === null) return spec;
  const line = fields.find(({ key }) => foldKey(key) === 'model')?.line ?? null;
  throw new TaskFileError(
    line,
    'a dedicated session keeps its own model. Remove model, or session.',
  );
}

function valueOf<T>(fields: Field[], key: string, schema: z.ZodType<T>, fix: string): T | null {
  const [field, ...repeats] = fields.filter(
    (each) => foldKey(each.key) === foldKey(key) && !isBlank(each.value),
  );
  if (!field) return null;
  const written = JSON.stringify(field.value);
  const rival = repeats.find(({ value }) => JSON.stringify(value) !== written);
  if (rival) {
    throw new TaskFileError(rival.line, `${key} is also set on line ${field.line}. Keep one.`);
  }
  const parsed = schema.safeParse(field.value);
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
