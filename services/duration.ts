/** Largest first. */
const UNITS = [
  { symbol: 'w', ms: 604_800_000, words: /^(w|weeks?)$/ },
  { symbol: 'd', ms: 86_400_000, words: /^(d|days?)$/ },
  { symbol: 'h', ms: 3_600_000, words: /^(h|hrs?|hours?)$/ },
  { symbol: 'm', ms: 60_000, words: /^(m|mins?|minutes?)$/ },
  { symbol: 's', ms: 1000, words: /^(s|secs?|seconds?)$/ },
  { symbol: 'ms', ms: 1, words: /^(ms|milliseconds?)$/ },
];

const PART = /(\d+(?:\.\d+)?)\s*([a-z]+)\s*/gy;

/**
 * Milliseconds for `500ms`, `1h30m`, `1.5h` or `2 days`. `null` for anything else, also for a bare
 * number other than 0: its unit would be a guess.
 */
export function parseDuration(text: string): number | null {
  const tidy = text.trim().toLowerCase();
  if (tidy === '0') return 0;
  let total = 0;
  let read = 0;
  for (const [part, amount, word = ''] of tidy.matchAll(PART)) {
    const unit = UNITS.find(({ words }) => words.test(word));
    if (!unit) return null;
    total += Number(amount) * unit.ms;
    read += part.length;
  }
  const ms = Math.round(total);
  return read > 0 && read === tidy.length && Number.isSafeInteger(ms) ? ms : null;
}

/** The largest unit and the next, rounded down: `2d 3h`, `1h 5m`, `30s`, `250ms`. */
export function formatDuration(ms: number): string {
  if (!(ms >= 1)) return '0s';
  if (ms < 1000) return `${Math.floor(ms)}ms`;
  const units = UNITS.filter((unit) => unit.ms <= ms && unit.symbol !== 'w' && unit.ms > 1);
  const parts: string[] = [];
  let rest = ms;
  for (const unit of units.slice(0, 2)) {
    if (rest >= unit.ms) parts.push(`${Math.floor(rest / unit.ms)}${unit.symbol}`);
    rest %= unit.ms;
  }
  return parts.join(' ');
}
