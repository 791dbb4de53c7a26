/** The line with which the agent ends a task: TASK-DONE, or TASK-FAILED and a reason. */
export type SignOff = { status: 'done'; reason?: never } | { status: 'failed'; reason: string };

/** Models like to dress the line up: bold, code, a quote, a full stop. */
const DRESSING = /^[\s>#*_`"'-]+|[\s*_`"'.!]+$/g;
const FAILED =
  /^(?:[\s>#-]|\* )*([*_`"']*)\s*TASK-FAILED[.!]*([*_`"']*)(?:\s*[:–—-]([*_`]*(?=\s|$))?(.*))?$/;
const MAX_LINE_LENGTH = 2000;

/** Only the last line counts: further up, the model is only talking about it. */
export function signOffOf(message: string): SignOff | null {
  const lines = message.split('\n').map((line) => line.slice(0, MAX_LINE_LENGTH));
  const last = lines.findLast((line) => line.replace(DRESSING, '') !== '') ?? '';
  if (last.replace(DRESSING, '') === 'TASK-DONE') return { status: 'done' };
  const failed = FAILED.exec(withoutStop(last));
  if (!failed) return null;
  const [, opened = '', closed, closedAfterColon, reason = ''] = failed;
  // Quotes at the end are the reason's own, unless the whole line is in them.
  const closing = closed || closedAfterColon ? '' : [...opened].reverse().join('');
  const bare = reason.endsWith(closing) ? reason.slice(0, reason.length - closing.length) : reason;
  return { status: 'failed', reason: withoutStop(bare).trim() || 'no reason was given' };
}

const withoutStop = (text: string): string => text.replace(/[\s.!]+$/, '');
