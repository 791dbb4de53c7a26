import type { Verdict } from '../../machines/evidence.js';
import type { LivePaneSnapshot } from '../../machines/session/session-types.js';
import { readConversation } from './conversation.js';
import { findDialog, type Dialog } from './dialog.js';
import { isNotification, judgeFooter, offersInterrupt } from './footer.js';
import { findInputBox, type InputBox } from './input-box.js';
import { findLiveEnd, judgeNotices, withResetFrom, type LiveEnd } from './live-end.js';
import { judgeMessage, limitVerdict, NO_VERDICT, type ClassifyOptions } from './message.js';
import { readRows } from './rows.js';

export interface PaneReading {
  verdict: Verdict;
  /** What takes the keys. Nothing may be typed unless it is `input`. */
  screen: LivePaneSnapshot['screen'];
  /** A turn is running, or Claude Code is retrying by itself. */
  working: boolean;
  /** What a person has typed in the input box. A hint or a suggestion is not a draft. */
  draft: string;
  /** What a menu or dialog asks. */
  question: string | null;
}

/** Reads a captured pane, plain or with its escape sequences. */
export function readPane(text: string, options: ClassifyOptions): PaneReading {
  const rows = readRows(text);
  const lines = rows.map((row) => row.text);

  const box = findInputBox(rows);
  if (box) return readWithBox(lines, box, options);

  const dialog = findDialog(lines);
  if (dialog) return readWithDialog(lines, dialog, options);

  const end = findLiveEnd(readConversation(lines, null), false);
  const verdict = judgeLiveEnd(end, options);
  return { verdict, screen: 'other', working: end.working, draft: '', question: null };
}

function readWithBox(lines: string[], box: InputBox, options: ClassifyOptions): PaneReading {
  const above = lines.slice(0, box.top);
  const width = lines[box.top]?.length ?? 0;
  const notification = isNotification(above.at(-1) ?? '', width) ? above.splice(-1) : [];
  const end = findLiveEnd(readConversation(above, width), box.hasQueue);
  const working = end.working || offersInterrupt(box.footer);

  const said = judgeLiveEnd({ ...end, working }, options);
  const shown = judgeFooter([...notification, '', ...box.footer], options);
  // "Not logged in" can linger in the footer while requests succeed.
  const isStale = shown.kind !== 'warning' && (working || (shown.kind === 'login' && end.answered));
  // With CLAUDE_CODE_RETRY_WATCHDOG it waits a limit out in its turn, and no hook fires.
  const retriesLimit = end.isRetrying && said.kind === 'limit';
  return {
    verdict: isStale ? said : combine(said, shown),
    screen: retriesLimit ? 'limitRetry' : box.takesKeys ? 'input' : 'other',
    working,
    draft: box.draft,
    question: null,
  };
}

function readWithDialog(lines: string[], dialog: Dialog, options: ClassifyOptions): PaneReading {
  const end = findLiveEnd(readConversation(lines.slice(0, dialog.top), dialog.width), false);
  const said = judgeLiveEnd(end, options);
  const reading = { working: false, draft: '', question: dialog.question };

  const title = judgeMessage(dialog.title, options);
  if (!dialog.isLimitMenu && title.kind !== 'limit') {
    return { ...reading, verdict: said, screen: 'dialog' };
  }
  const shown =
    title.kind === 'limit' ? title : limitVerdict('limit-menu', dialog.question, options);
  const verdict = combine(said, withResetFrom(shown, dialog.choices, options));
  return { ...reading, verdict, screen: 'limitMenu' };
}

/** A refusal ends the turn. While one runs, only what it is retrying or warned of is current. */
function judgeLiveEnd(
  { notices, working, isRetrying }: LiveEnd,
  options: ClassifyOptions,
): Verdict {
  const verdict = judgeNotices(notices, options);
  return working && !isRetrying && verdict.kind !== 'warning' ? NO_VERDICT : verdict;
}

/** What the conversation `said` is the more exact, but what is `shown` below it is the newer. */
function combine(said: Verdict, shown: Verdict): Verdict {
  if (shown.pattern === 'limit-lifted' && said.kind === 'limit') return shown;
  if (shown.kind !== 'limit') return said.kind === 'none' && shown.kind !== 'none' ? shown : said;
  if (said.kind === 'restricted' || said.kind === 'login') return said;
  if (said.kind !== 'limit') return shown;
  return said.resetAt === null ? { ...said, resetAt: shown.resetAt } : said;
}
