import {
  isMap,
  isNode,
  isScalar,
  isSeq,
  LineCounter,
  parseDocument,
  visit,
  type ErrorCode,
} from 'yaml';
import { UserError } from '../user-error.js';

export type KeyPath = readonly PropertyKey[];

export interface Problem {
  path: KeyPath;
  /** Follows the key's name, and ends with the fix. */
  message: string;
}

export interface YamlSource {
  /** Mappings, lists, strings and `null`: no scalar is given a type. */
  data: unknown;
  /** One error for all the problems, each with its file, line and key. */
  errorFor(problems: Problem[]): UserError;
}

const MOST_SHOWN = 10;

const SYNTAX_FIX = 'Check the indentation, and put quotes round a value with : # [ { or * in it.';
const SYNTAX_PROBLEMS: Partial<Record<ErrorCode, string>> = {
  DUPLICATE_KEY: 'is set twice. Merge the two.',
  TAB_AS_INDENT: 'is indented with a tab, which YAML forbids. Use spaces.',
  MULTIPLE_DOCS: 'has a second YAML document. Remove the --- line.',
  BAD_DQ_ESCAPE: 'has a backslash in double quotes. Use single quotes.',
};

/** `accounts[0].home` */
export function keyName(path: KeyPath): string {
  return path
    .map((step) => (typeof step === 'number' ? `[${step}]` : `.${String(step)}`))
    .join('')
    .replace(/^\./, '');
}

/** Throws a `UserError` when `text` is not YAML. */
export function readYaml(text: string, file: string): YamlSource {
  const lineCounter = new LineCounter();
  const document = parseDocument(undoPasting(text), {
    schema: 'failsafe',
    customTags: ['null'],
    merge: true,
    lineCounter,
    // Excerpts could show a secret, and warnings would go to the terminal.
    prettyErrors: false,
    logLevel: 'error',
  });
  const places = [...placesIn(document.contents, [])];

  function describe(offset: number, path: KeyPath, message: string): string {
    const key = keyName(path).replace(/\p{Cc}/gu, '?') || 'the file';
    return `${file}:${lineCounter.linePos(offset).line}: ${key}: ${message}`;
  }

  function syntaxError(offset: number, message: string): UserError {
    const path = places.findLast((place) => place.offset <= offset + 1)?.path ?? [];
    return new UserError(describe(offset, path, message));
  }

  /** Where the key is, or else the nearest mapping that should have it. */
  function offsetOf(path: KeyPath): number {
    const leadsThere = (place: Place): boolean => place.path.every((step, at) => step === path[at]);
    return places.findLast(leadsThere)?.offset ?? 0;
  }

  // Later errors mostly follow from the first.
  const [error] = [...document.errors, ...document.warnings];
  if (error) {
    const message = SYNTAX_PROBLEMS[error.code] ?? `is not YAML (${error.message}). ${SYNTAX_FIX}`;
    throw syntaxError(error.pos[0], message);
  }
  visit(document, {
    Alias(_, alias) {
      if (alias.resolve(document)) return;
      throw syntaxError(alias.range?.[0] ?? 0, 'starts with * but names no anchor. Add quotes.');
    },
  });

  let data: unknown;
  try {
    data = document.toJS();
  } catch (cause) {
    throw new UserError(`${file}: ${(cause as Error).message}. Write the values out in full.`);
  }

  return {
    data,
    errorFor(problems) {
      const lines = problems
        .map((problem) => ({ ...problem, offset: offsetOf(problem.path) }))
        .sort((a, b) => a.offset - b.offset)
        .map(({ offset, path, message }) => describe(offset, path, message));
      const more = lines.length > MOST_SHOWN ? [`…and ${lines.length - MOST_SHOWN} more.`] : [];
      return new UserError([...lines.slice(0, MOST_SHOWN), ...more].join('\n'));
    },
  };
}

/**
 * Text copied from a web page can come in a code fence, and with no-break spaces where YAML needs
 * spaces. Every line keeps its number.
 */
function undoPasting(text: string): string {
  return text
    .replace(/^```\w*[ ]*$/gm, '')
    .replace(/^[ \u00a0-]+|:[ \u00a0]+/gm, (gap) => gap.replaceAll('\u00a0', ' '));
}

interface Place {
  path: KeyPath;
  offset: number;
}

/** Every key and list entry, in the order of the text. */
function* placesIn(node: unknown, path: KeyPath): Generator<Place> {
  if (isMap(node)) {
    for (const { key, value } of node.items) {
      if (!isScalar(key)) continue;
      const inner = [...path, key.source ?? ''];
      yield { path: inner, offset: key.range?.[0] ?? 0 };
      yield* placesIn(value, inner);
    }
  } else if (isSeq(node)) {
    for (const [index, item] of node.items.entries()) {
      if (!isNode(item)) continue;
      yield { path: [...path, index], offset: item.range?.[0] ?? 0 };
      yield* placesIn(item, [...path, index]);
    }
  }
}
