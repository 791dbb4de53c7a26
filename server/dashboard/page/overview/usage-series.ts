import type { UsagePoint } from '../../../../services/control/history-schemas.js';
import type { Account } from '../../../../services/control/status-schemas.js';

const COLOURS = 6;
const SHORTEST_MS = 30_000;

export type UsageField = 'usage5h' | 'usageWeek';

/** As uPlot takes it: times in epoch milliseconds, then one column of values an account. */
export type Columns = [number[], ...(number | null)[][]];

export const percent = (share: number): string => `${Math.round(share * 100)}%`;

/** The CSS variable that colours an account, on its card and in the plot. */
export const colourOf = (index: number): string => `--series-${index % COLOURS}`;

/**
 * Samples are taken only at a change, so each value holds until the next, and the last until
 * `now`. The plot starts at the first sample in the range: a young daemon fills it too.
 */
export function columnsOf(
  samples: UsagePoint[],
  accounts: Pick<Account, 'name' | UsageField>[],
  { field, since, now }: { field: UsageField; since: number; now: number },
): Columns {
  const held = new Map<string, number | null>();
  const rows = new Map<number, (number | null)[]>();
  for (const sample of samples) {
    held.set(sample.account, sample[field]);
    const at = Math.min(Math.max(Date.parse(sample.at), since), now);
    rows.set(
      at,
      accounts.map(({ name }) => held.get(name) ?? null),
    );
  }
  rows.set(
    now,
    accounts.map((account) => account[field]),
  );

  const times = [...rows.keys()];
  const values = [...rows.values()];
  if (now - (times[0] ?? now) < SHORTEST_MS) {
    times.unshift(now - SHORTEST_MS);
    values.unshift([]);
  }
  return [times, ...accounts.map((_, index) => values.map((row) => row[index] ?? null))];
}
