export type Level = 'debug' | 'info' | 'warn' | 'error';

export interface LogEntry {
  timestamp: string;
  level: Level;
  message: string;
  [field: string]: unknown;
}

const MASK = '[secret]';
const DEEPEST = 8;
const COLOURS: Record<Level, number> = { debug: 90, info: 36, warn: 33, error: 31 };

/** What a terminal acts on, breaks a line at, or reorders text for. */
const UNSAFE = /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu;

/** The forms that a secret takes in text: as it is, in a URL, and in quoted JSON. */
export function spellingsOf(secret: string): string[] {
  const inUrl = encodeURIComponent(Buffer.from(secret).toString());
  return [secret, secret.trim(), inUrl, JSON.stringify(secret).slice(1, -1)];
}

export function mask(text: string, secrets: readonly string[]): string {
  return secrets.reduce((rest, secret) => rest.replaceAll(secret, MASK), text);
}

/** A copy that JSON can hold, with every secret masked. */
export function scrub(value: unknown, secrets: readonly string[], parents: object[] = []): unknown {
  if (typeof value === 'string' || typeof value === 'bigint') return mask(String(value), secrets);
  if (typeof value !== 'object' || value === null) return value;
  if (parents.includes(value) || parents.length >= DEEPEST) return '[…]';

  const inner = (each: unknown): unknown => scrub(each, secrets, [...parents, value]);
  if (value instanceof Date) return value.toJSON();
  if (value instanceof URL || value instanceof RegExp || Buffer.isBuffer(value)) {
    return inner(value.toString());
  }
  if (Array.isArray(value) || value instanceof Set || value instanceof Map) {
    return [...(value as Iterable<unknown>)].map(inner);
  }
  // An error's own words are not enumerable.
  const keys = 'stack' in value ? Object.getOwnPropertyNames(value) : Object.keys(value);
  return Object.fromEntries(
    keys.map((key) => [mask(key, secrets), inner(Reflect.get(value, key))]),
  );
}

export function jsonLine(entry: LogEntry): string {
  return escapeUnsafe(JSON.stringify(entry));
}

/** `14:03:22 warn  Account main is spent  resetsAt=…`, in local time. */
export function readableLine(entry: LogEntry, inColour: boolean): string {
  const { timestamp, level, message, ...fields } = entry;
  const paint = (colour: number, text: string): string =>
    inColour ? `\x1b[${colour}m${text}\x1b[0m` : text;
  const details = Object.entries(fields)
    .filter(([, value]) => value !== undefined)
    .map(([key, value]) => {
      const isWord = typeof value === 'string' && /^[^\s"]+$/.test(value);
      return escapeUnsafe(`${key}=${isWord ? value : JSON.stringify(value)}`);
    });
  const time = paint(COLOURS.debug, new Date(timestamp).toTimeString().slice(0, 8));
  const head = `${time} ${paint(COLOURS[level], level.padEnd(5))} ${escapeUnsafe(message)}`;
  return details.length > 0 ? `${head}  ${paint(COLOURS.debug, details.join(' '))}` : head;
}

/** The escapes are JSON's, so a JSON line stays one. */
function escapeUnsafe(text: string): string {
  return text.replace(UNSAFE, (character) =>
    character === '\n' ? '\\n' : `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}
