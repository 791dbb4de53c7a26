import matter from 'gray-matter';
import { LineCounter, isMap, isScalar, parseDocument } from 'yaml';
import { KEY_LINE, outdent, repair } from './yaml-repair.js';

/** Why a task file cannot be run. */
export class TaskFileError extends Error {
  /** `problem` says what is wrong and how to fix it. */
  constructor(line: number | null, problem: string) {
    super(line === null ? problem : `line ${line}: ${problem}`);
  }
}

export interface Field {
  /** As written. */
  key: string;
  /** Scalars are always strings, so `001` and `no` stay as written. */
  value: unknown;
  /** `null` for one that is not from a file. */
  line: number | null;
}

const OPENING = /^\s*-{3,}\s*(?:([a-z]+)\s*)?$/i;
const CLOSING = /^(-{3,}|\.{3})\s*$/;
const YAML_DIALECTS = ['yaml', 'yml', 'json'];

/** Splits decoded text into its front matter and the rest. Throws `TaskFileError`. */
export function splitFrontMatter(text: string): { fields: Field[]; body: string } {
  const lines = text.split('\n');
  const first = lines.findIndex((line) => line.trim() !== '');
  const opening = OPENING.exec(lines[first] ?? '');
  const language = lines[first]?.trim() === '+++' ? 'toml' : opening?.[1]?.toLowerCase();
  if (language && !YAML_DIALECTS.includes(language)) {
    const problem = `front matter in ${language} is never read or run. Write YAML between two "---" lines.`;
    throw new TaskFileError(first + 1, problem);
  }
  if (!opening) return { fields: [], body: text };

  const rest = lines.slice(first + 1);
  const margin = /^\s*/.exec(lines[first] ?? '')?.[0] ?? '';
  const end = rest.findIndex((line) => CLOSING.test(outdent(line, margin)));
  if (end === -1) {
    // A rule above plain prose is Markdown, not front matter.
    const next = rest.find((line) => line.trim() !== '') ?? '';
    if (!KEY_LINE.test(next.trim())) return { fields: [], body: text };
    throw new TaskFileError(first + 1, 'the front matter never ends. Close it with a "---" line.');
  }

  // gray-matter knows only bare `---` lines. A bare opening also keeps it from running script.
  const content = ['---', ...repair(rest.slice(0, end)), '---', ...rest.slice(end + 1)].join('\n');
  const yaml = (block: string): object => ({ fields: readFields(block, first) });
  const file = matter({ content }, { engines: { yaml } });
  const { fields = [] } = file.data as { fields?: Field[] };
  return { fields, body: file.content };
}

/** `block` starts with the line end of the opening line, which has `linesAbove` lines above it. */
function readFields(block: string, linesAbove: number): Field[] {
  const lineCounter = new LineCounter();
  const lineAt = (offset: number): number => linesAbove + lineCounter.linePos(offset).line;
  const options = { schema: 'failsafe', uniqueKeys: false, prettyErrors: false } as const;
  const document = parseDocument(block, { ...options, lineCounter });
  const unreadable = (offset: number, cause: string): TaskFileError =>
    new TaskFileError(
      lineAt(offset),
      `the front matter is unreadable (${cause}). Write one "key: value" a line, and close every quote and bracket.`,
    );

  const [error] = document.errors;
  if (error) throw unreadable(error.pos[0], error.message);
  if (document.contents === null) return [];
  if (!isMap(document.contents)) throw unreadable(document.contents.range[0], 'it has no keys');
  return document.contents.items.flatMap(({ key, value }) => {
    if (!isScalar(key)) return [];
    try {
      const plain: unknown = value?.toJS(document);
      return [{ key: String(key.value), value: plain, line: lineAt(key.range[0]) }];
    } catch {
      throw unreadable(key.range[0], 'an alias cannot be expanded');
    }
  });
}
