export type Marker = { status: 'done' } | { status: 'failed'; reason: string };

/** Models like to dress the line up: bold, code, a quote, a full stop. */
const DRESSING = /^[\s>#*_`"'-]+|[\s*_`"'.!]+$/g;
const MARKER_LINE_MAX = 2000;

/** Only the last line counts: a marker further up is the model talking about it. */
export function markerOf(message: string): Marker | null {
  const lines = message
    .split('\n')
    .map((line) => line.slice(0, MARKER_LINE_MAX).replace(DRESSING, ''));
  const last = lines.findLast((line) => line !== '') ?? '';
  if (last === 'TASK-DONE') return { status: 'done' };
  const failed = /^TASK-FAILED[*_`]*(?:\s*[:–—-][*_`]*\s*(.*))?$/.exec(last);
  return failed && { status: 'failed', reason: failed[1] || 'no reason was given' };
}
