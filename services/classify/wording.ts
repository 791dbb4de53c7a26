/**
 * Claude Code wraps between words and a terminal wraps inside them, and a captured pane does not
 * say which happened. So wordings are compared with their white space taken out.
 */

/** Longer than any notice. It bounds the work of every pattern, the operator's too. */
const MAX_MESSAGE_LENGTH = 2000;

/** One message, with its line breaks, in plain punctuation. */
export function tidy(message: string): string {
  return message
    .trim()
    .slice(0, MAX_MESSAGE_LENGTH)
    .replace(/[‘’ʼ]/g, "'")
    .replace(/[∙•‧⋅]/g, '·')
    .replace(/[‐‑−]/g, '-');
}

/** Takes out all white space but a space between two digits, as in `Dec 1 11pm`. */
export function squeeze(message: string): string {
  return tidy(message).replace(/\s+/g, (gap, at: number, text: string) =>
    gap.length === 1 && gap !== '\n' && /^\d\s\d$/.test(text.slice(at - 1, at + 2)) ? ' ' : '',
  );
}

export function oneLine(message: string): string {
  return message.replace(/\s+/g, ' ').trim();
}

/** A pattern for squeezed text that matches any of the parts. Their spaces are for the reader. */
export function wording(...alternatives: (RegExp | string)[]): RegExp {
  const sources = alternatives.map((part) => (typeof part === 'string' ? part : part.source));
  return new RegExp(sources.join('|').replaceAll(' ', ''), 'i');
}
