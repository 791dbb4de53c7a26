const QUOTE = 0x22;
const BACKSLASH = 0x5c;
const OPENERS = [0x7b, 0x5b];
const CLOSERS = [0x7d, 0x5d];

/** A record and its `message`: content, tool input and tool results lie deeper. */
const DEEPEST = 2;
const LONGEST_STRING = 256;
const LONGEST_OUTLINE = 64 * 1024;

export interface LineOutline {
  feed(bytes: Buffer): void;
  /** Not JSON when the line was not. */
  bytes(): Buffer;
}

/**
 * Shrinks a line of JSON of any length, piece by piece and in fixed memory, to its two outer
 * levels. Deeper objects and lists come out empty, and long strings cut short.
 */
export function createLineOutline(): LineOutline {
  const kept = Buffer.alloc(LONGEST_OUTLINE);
  let length = 0;
  let depth = 0;
  /** -1 outside a string. */
  let stringLength = -1;
  let escaped = false;

  function keep(byte: number): void {
    if (depth <= DEEPEST && length < kept.length) kept[length++] = byte;
  }

  return {
    feed(bytes) {
      for (let at = 0; at < bytes.length; at++) {
        const byte = bytes[at] ?? 0;
        if (stringLength < 0) {
          if (CLOSERS.includes(byte)) depth--;
          keep(byte);
          if (OPENERS.includes(byte)) depth++;
          if (byte === QUOTE) stringLength = 0;
        } else if (escaped) {
          // Escapes are left out, so that a cut never leaves half of one.
          escaped = false;
        } else if (byte === BACKSLASH) {
          escaped = true;
        } else if (byte === QUOTE) {
          keep(byte);
          stringLength = -1;
        } else if (stringLength < LONGEST_STRING) {
          stringLength++;
          keep(byte);
        }
      }
    },
    bytes: () => kept.subarray(0, length),
  };
}
