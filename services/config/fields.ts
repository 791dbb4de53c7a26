/**
 * The kinds of value that a key can hold. Every YAML scalar arrives as its text, so that `007` and
 * `1.10` stay as written and each key reads its own type. A message says how to fix the value.
 */
import { closest, distance } from 'fastest-levenshtein';
import { z } from 'zod';
import { parseDuration } from '../duration.js';
import { canRunAway } from './backtracking.js';

export type Field<T> = z.ZodType<T>;

/** Rejects the value that is being read. */
export type Refuse = (fix: string) => never;

/** Node's timers fire at once beyond 24.8 days. */
const LONGEST_TIMER = 24 * 86_400_000;

export function quoted(value: string): string {
  return JSON.stringify(value);
}

/** Names the nearest of `known`, or all of them when none is near. */
export function suggest(word: string, known: readonly string[]): string {
  const lower = known.map((each) => each.toLowerCase());
  const typed = word.toLowerCase();
  const nearest = closest(typed, lower);
  const match =
    distance(typed, nearest) <= Math.max(2, typed.length / 3)
      ? nearest
      : lower.find((each) => each.includes(typed));
  return match === undefined
    ? `Use one of: ${known.join(', ')}.`
    : `Did you mean ${known[lower.indexOf(match)]}?`;
}

/** Reads on from what `field` gave. */
export function refined<A, B>(field: Field<A>, read: (value: A, refuse: Refuse) => B): Field<B> {
  return field.transform((value, context) =>
    read(value, (message) => {
      context.addIssue(message);
      return z.NEVER;
    }),
  );
}

export const verbatim: Field<string> = z
  .string({
    error: ({ input }) =>
      input === undefined || input === null
        ? 'has no value. Give it one; a lone ~ needs quotes.'
        : 'takes a single value. If this is text that has [, { or ": " in it, put it in quotes.',
  })
  .refine((value) => !value.includes('\0'), 'has a NUL character. Remove it.');

export const text: Field<string> = refined(verbatim, (value, refuse) =>
  /^\s*[“„‘].*[”“’]\s*$/.test(value)
    ? refuse('is in curly quotes, which YAML takes for text. Use straight quotes.')
    : value.trim(),
);

export const filledText: Field<string> = text.refine(
  (value) => value !== '',
  'is empty. Give it a value, or remove the key.',
);

export function matching(form: RegExp, fix: string): Field<string> {
  return refined(text, (value, refuse) =>
    form.test(value) ? value : refuse(`${quoted(value)} ${fix}`),
  );
}

export function oneOf<const T extends string>(choices: readonly T[]): Field<T> {
  return refined(
    text,
    (value, refuse) =>
      choices.find((choice) => choice.toLowerCase() === value.toLowerCase()) ??
      refuse(`${quoted(value)} is not a choice. ${suggest(value, choices)}`),
  );
}

export const flag: Field<boolean> = refined(text, (value, refuse) => {
  if (/^(true|yes|on|y|1)$/i.test(value)) return true;
  if (/^(false|no|off|n|0)$/i.test(value)) return false;
  return refuse(`${quoted(value)} is neither true nor false. Write one of those.`);
});

export function wholeNumber(least = -Infinity): Field<number> {
  const range = Number.isFinite(least) ? ` of ${least} or more` : '';
  return refined(text, (value, refuse) =>
    /^[+-]?\d{1,15}(\.0)?$/.test(value) && Number(value) >= least
      ? Number(value)
      : refuse(`${quoted(value)} does not fit. Write a whole number${range}, in digits only.`),
  );
}

export const positiveNumber: Field<number> = refined(text, (value, refuse) =>
  /^\d*\.?\d+$/.test(value) && Number(value) > 0
    ? Number(value)
    : refuse(`${quoted(value)} does not fit. Write a number above 0, such as 50 or 0.5.`),
);

export const fraction: Field<number> = refined(text, (value, refuse) => {
  const [, digits, percent] = /^(\d*\.?\d+)\s*(%)?$/.exec(value) ?? [];
  const share = Number(digits) / (percent ? 100 : 1);
  return share > 0 && share <= 1
    ? share
    : refuse(`${quoted(value)} is not a share above 0 and up to 1. Write it like 0.8 or 80%.`);
});

export const duration: Field<number> = refined(
  text,
  (value, refuse) =>
    parseDuration(value) ??
    refuse(`${quoted(value)} is not a duration. Give it a unit, like 500ms, 30s, 1h30m or 7d.`),
);

/** A duration that a timer waits out. */
export const delay: Field<number> = duration.refine(
  (ms) => ms <= LONGEST_TIMER,
  'is too long. Use 24d at the most.',
);

export const positiveDelay: Field<number> = delay.refine(
  (ms) => ms > 0,
  'cannot be 0. Use a longer time, or remove the key for the default.',
);

/** The message leaves the value out: it may be the secret itself. */
export const variableName: Field<string> = text.refine(
  (value) => /^[A-Za-z_]\w*$/.test(value),
  'takes the name of an environment variable, like MY_TOKEN: no $, and not the secret itself.',
);

export const webAddress: Field<string> = text.refine(
  (value) => value === '' || (/^https?:\/\//i.test(value) && URL.canParse(value)),
  'is not a web address. Write it in full, starting with http:// or https://.',
);

export const listenAddress: Field<{ host: string; port: number }> = refined(
  text,
  (value, refuse) => {
    const [, ipv6, name, port] = /^(?:(?:\[(.+)\]|([\w.-]*)):)?(\d{1,5})$/.exec(value) ?? [];
    const hostFits = ipv6 === undefined || z.ipv6().safeParse(ipv6).success;
    return hostFits && Number(port) <= 65_535
      ? { host: ipv6 ?? (name || '127.0.0.1'), port: Number(port) }
      : refuse(`${quoted(value)} is not an address. Write "127.0.0.1:8765" or "[::1]:8765".`);
  },
);

export const pattern: Field<RegExp> = refined(verbatim, (source, refuse) => {
  // In double quotes YAML turns \b into a backspace, which would never match.
  if (source.includes('\b')) return refuse('has \\b in double quotes. Use single quotes.');
  let compiled: RegExp;
  try {
    compiled = new RegExp(/^\/(.+)\/i?$/.exec(source)?.[1] ?? source, 'i');
  } catch (error) {
    return refuse(`${(error as Error).message}. Put \\ before a bracket or sign meant as text.`);
  }
  if (canRunAway(compiled)) {
    return refuse(
      `${quoted(source)} could take very long to match. Use at most two wildcards like .*, and ` +
        'do not repeat a group that can match the same text in two ways.',
    );
  }
  return compiled.test('')
    ? refuse(`${quoted(source)} matches empty text, and so every screen. Require some words.`)
    : compiled;
});

/** A list; a single entry may go without the dash. */
export function listOf<T>(entry: Field<T>): Field<T[]> {
  return z.preprocess((value): unknown => (Array.isArray(value) ? value : [value]), z.array(entry));
}

/** A list that may also be written `a, b`. */
export function wordsOf<T>(entry: Field<T>): Field<T[]> {
  return z.preprocess(
    (value) => (typeof value === 'string' ? value.split(',').filter((word) => word.trim()) : value),
    listOf(entry),
  );
}

/** A mapping with these keys and no others. A key with no value is as good as absent. */
export function mapping<Shape extends z.ZodRawShape>(
  shape: Shape,
): Field<z.output<z.ZodObject<Shape>>> {
  const known = Object.keys(shape);
  return z.preprocess(
    (value, context) => {
      if (typeof value !== 'object' || Array.isArray(value)) return value;
      const entries = Object.entries(value ?? {});
      for (const [key] of entries.filter(([key]) => !known.includes(key))) {
        const message = `is not a key here. ${suggest(key, known)}`;
        // The one code after which zod goes on to check the other keys.
        context.addIssue({ code: 'unrecognized_keys', keys: [key], path: [key], message });
      }
      return Object.fromEntries(entries.filter(([, each]) => each !== null));
    },
    z.object(shape, `must hold "key: value" lines. Its keys are: ${known.join(', ')}.`),
  );
}

/** A mapping that may be left out. */
export function section<Shape extends z.ZodRawShape>(
  shape: Shape,
): Field<z.output<z.ZodObject<Shape>>> {
  return mapping(shape).prefault({});
}
