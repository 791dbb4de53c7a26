import type { Verdict } from '../../machines/evidence.js';
import { RETRY, type Block } from './conversation.js';
import { judgeMessage, NO_VERDICT, type ClassifyOptions } from './message.js';
import { AUTO_CONTINUE, SERVER_FAULT } from './patterns.js';
import { parseResetTime } from './reset-time.js';
import { squeeze, wording } from './wording.js';

/** What Claude Code has said since the last prompt, reply or tool output. */
export interface LiveEnd {
  /** Oldest first. */
  notices: string[];
  /** It shows a spinner, or counts down to a retry. */
  working: boolean;
  isRetrying: boolean;
  /** The model had the last word, so the account was serving. */
  answered: boolean;
}

/** More than ever follow one another. */
const MAX_NOTICES = 12;
/** An empty prompt, or a command that only looks at the limit and sends nothing. */
const IDLE_PROMPT =
  /^(?:\/(?:rate-limit-options|usage|usage-credits|extra-usage|upgrade|status|cost|stats|context|help))?$/;

/** Some versions draw their own messages with the bullet of a reply. These forms are theirs. */
const OWN_MESSAGE = wording(
  /^usage limit (?:reached|reset) · (?:set to )?(?:continu|wrapping)|^automatic continue (?:stopped|cancelled)/,
  /^(?:you'[vr]e|(?:session|weekly|5-hour)? limit reached).{0,200}[).m]\/(?:upgrade|extra-usage|usage-credits|login) to [^·]{0,80}$/,
);
/** These are too, unless the model had a reason to write them. */
const LIKELY_OWN_MESSAGE = wording(
  /^(?:please run \/login ·)? api error [:(]|^[^·]{0,40}· please run \/login$/,
  /^you've hit your [^·]{0,30} · resets [^·]{0,20}[ap]m \([\w/+-]+\)$/,
);
const REASON_TO_QUOTE = /limit|banner|quota|usage|error|log ?in|message|say|print|quote|repeat/i;

export function findLiveEnd(blocks: Block[], hasQueue: boolean): LiveEnd {
  const spoken = withoutQueue(blocks, hasQueue);
  const notices: string[] = [];
  let spins = false;
  let answered = false;
  for (const [index, { voice, text }] of [...spoken.entries()].reverse()) {
    if (voice === 'aside' || voice === 'summary') continue;
    if (voice === 'prompt' && IDLE_PROMPT.test(text)) continue;
    if (voice === 'spinner') {
      // One with a notice below it was left behind by a redraw.
      spins ||= notices.length === 0 || RETRY.test(squeeze(text));
      if (RETRY.test(squeeze(text))) notices.unshift(text);
    } else if (voice === 'notice' || (voice === 'reply' && isOwnMessage(spoken, index))) {
      notices.unshift(text);
    } else {
      answered = voice === 'reply';
      break;
    }
  }
  const isRetrying = notices.slice(spins ? 0 : -1).some((notice) => RETRY.test(squeeze(notice)));
  return {
    notices: notices.slice(-MAX_NOTICES),
    working: spins || isRetrying,
    isRetrying,
    answered,
  };
}

/** The newest notice that a pattern knows decides. */
export function judgeNotices(notices: string[], options: ClassifyOptions): Verdict {
  // A retry has had its response: what follows it is another.
  const lastRetry = notices.findLastIndex((notice) => RETRY.test(squeeze(notice)));
  const judged = notices
    .map((notice) => judgeMessage(notice, options))
    .map((verdict, index) => ({ verdict, index }))
    .filter(({ verdict }) => verdict.pattern !== null);
  const newest = judged.at(-1)?.verdict ?? NO_VERDICT;
  if (newest.kind !== 'limit') return newest;

  const response = judged.filter(({ index }) => index > lastRetry).map(({ verdict }) => verdict);
  const fault = response.find(({ pattern }) => pattern === SERVER_FAULT.name);
  if (fault) return fault;

  // The banner says more than the lines that follow it: the model, the date and the zone.
  const limits = response.filter(({ kind }) => kind === 'limit');
  const banner = limits.findLast(({ pattern }) => pattern !== AUTO_CONTINUE.name) ?? newest;
  return withResetFrom(banner, notices.slice(lastRetry + 1).join('\n· '), options);
}

/** Gives a limit that has no reset time the one in `text`. */
export function withResetFrom(limit: Verdict, text: string, options: ClassifyOptions): Verdict {
  const reset = limit.resetAt === null ? parseResetTime(text, options) : null;
  return reset ? { ...limit, resetAt: reset.at, resetIsExact: reset.isExact } : limit;
}

/** Prompts typed during a turn are drawn below its spinner, but have not been sent. */
function withoutQueue(blocks: Block[], hasQueue: boolean): Block[] {
  const last = blocks.findLastIndex(({ voice }) => voice !== 'prompt' && voice !== 'aside');
  return hasQueue || blocks[last]?.voice === 'spinner' ? blocks.slice(0, last + 1) : blocks;
}

function isOwnMessage(blocks: Block[], index: number): boolean {
  const reply = blocks[index]?.text ?? '';
  const text = squeeze(reply);
  const isCertain = OWN_MESSAGE.test(text);
  if (!isCertain && (!LIKELY_OWN_MESSAGE.test(text) || reply.includes('\n\n'))) return false;

  const start = blocks.findLastIndex(({ voice }, at) => at < index && voice === 'prompt');
  const given = blocks
    .slice(Math.max(start, 0), index)
    .filter(({ voice }) => voice === 'prompt' || voice === 'output');
  const isRepeated = given.some((block) => squeeze(block.text).includes(text.slice(0, 20)));
  const wasAskedFor = REASON_TO_QUOTE.test(blocks[start]?.text ?? '');
  const turnFinished = blocks[index + 1]?.voice === 'summary';
  return !isRepeated && (isCertain || !(wasAskedFor || turnFinished));
}
