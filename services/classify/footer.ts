import type { Verdict } from '../../machines/evidence.js';
import { judgeMessage, NO_VERDICT, type ClassifyOptions } from './message.js';
import { indentOf } from './rows.js';
import { squeeze, wording } from './wording.js';

const INTERRUPT_HINT = wording(/esc to interrupt/);
const AUTO_CONTINUE = wording(/continuing (?:automatically|shortly)/);
/** The gap that parts what is set to the right from what is set to the left. */
const GAP = / {3,}/;
/** Deeper than any block of the conversation hangs. */
const RIGHT_ALIGNED_INDENT = 12;
const MAX_ROWS = 16;

export function offersInterrupt(footer: string[]): boolean {
  return INTERRUPT_HINT.test(squeeze(footer.slice(-MAX_ROWS).join('\n')));
}

/** Whether the row just above the box is a notification, which ends where the box does. */
export function isNotification(line: string, width: number): boolean {
  return indentOf(line) >= RIGHT_ALIGNED_INDENT && Math.abs(width - line.length) <= 4;
}

/**
 * Judges what Claude Code shows around the input box. The operator's status line is there too and
 * may say anything, so only a warning is believed without a sign that Claude Code wrote it.
 */
export function judgeFooter(footer: string[], options: ClassifyOptions): Verdict {
  const lines = footer.slice(0, MAX_ROWS);
  const verdicts = lines.flatMap((line, index) => {
    const end = lines.findIndex(
      (below, at) => at > index && (below === '' || /^ *[⏵⏸?]/.test(below)),
    );
    const wrapped = lines.slice(index + 1, end < 0 ? undefined : end);
    const parts = line.trim().split(GAP);
    const message = [parts.at(-1), ...wrapped].join('\n');
    const isOwn =
      parts.length > 1 ||
      indentOf(line) >= RIGHT_ALIGNED_INDENT ||
      /^ *⚠ Usage/.test(line) ||
      AUTO_CONTINUE.test(squeeze(message));
    const verdict = line === '' ? NO_VERDICT : judgeMessage(message, options);
    const isBelieved = verdict.kind === 'warning' || (isOwn && verdict.kind !== 'transient');
    return isBelieved && verdict.pattern !== null ? [verdict] : [];
  });
  return verdicts.find(({ kind }) => kind === 'limit') ?? verdicts[0] ?? NO_VERDICT;
}
