import type { Verdict } from '../../machines/evidence.js';
import { judgeMessage, NO_VERDICT, type ClassifyOptions } from './message.js';
import { AUTO_CONTINUE } from './patterns.js';
import { indentOf } from './rows.js';
import { squeeze, wording } from './wording.js';

const INTERRUPT_HINT = wording(/esc to interrupt/);
/** Claude Code's hints about its mode and keys. Its notices share their row, on the right. */
const HINT_ROW = /^ *[⏵⏸?]/;
const OWN_WARNING_SIGN = /^ *⚠ +(?:Usage limit|You|Your|Not logged)/;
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
    if (line === '') return [];
    const below = lines.slice(index + 1);
    const end = below.findIndex((row) => row === '' || HINT_ROW.test(row));
    const own = HINT_ROW.test(line) ? (line.trim().split(GAP).at(-1) ?? '') : line;
    const verdict = judgeMessage(
      [own, ...(end < 0 ? below : below.slice(0, end))].join('\n'),
      options,
    );
    const isOwn =
      HINT_ROW.test(line) ||
      indentOf(line) >= RIGHT_ALIGNED_INDENT ||
      OWN_WARNING_SIGN.test(line) ||
      verdict.pattern === AUTO_CONTINUE.name ||
      verdict.pattern === 'limit-lifted';
    const isBelieved = verdict.kind === 'warning' || (isOwn && verdict.kind !== 'transient');
    return isBelieved && verdict.pattern !== null ? [verdict] : [];
  });
  return verdicts.find(({ kind }) => kind === 'limit') ?? verdicts[0] ?? NO_VERDICT;
}
