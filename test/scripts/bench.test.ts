import { expect, it } from '@jest/globals';
import { markdownOf } from '../../scripts/dev/bench/report.js';
import {
  below,
  interleave,
  judge,
  median,
  ratioAtMost,
} from '../../scripts/dev/bench/statistics.js';
import type { Figure, Target } from '../../scripts/dev/bench/statistics.js';

const figure = (samples: number[], baseline: number[], target?: Target): Figure => ({
  what: 'a swap',
  unit: 'ms',
  samples,
  baseline: { what: 'by hand', samples: baseline },
  target,
});

it('takes the middle sample by size, or the mean of the middle two', () => {
  expect(median([100, 9, 20])).toBe(20);
  expect(median([1000, 9, 20, 30])).toBe(25);
  expect(() => median([])).toThrow('no sample');
});

it.each<[string, Figure, boolean | null]>([
  ['a ratio at its bound', figure([150, 1, 9000], [100], ratioAtMost(1.5)), true],
  ['a ratio over its bound', figure([151], [100], ratioAtMost(1.5)), false],
  ['a rate at its floor', figure([50], [100], { of: 'ratio', is: '≥', bound: 0.5 }), true],
  ['a rate under its floor', figure([49], [100], { of: 'ratio', is: '≥', bound: 0.5 }), false],
  ['a value under its bound', figure([109], [1], below(110)), true],
  ['a value at its bound', figure([110], [1000], below(110)), false],
  ['a baseline below zero', figure([5], [-1], ratioAtMost(12)), false],
  ['a sample that is no number', figure([NaN], [1], ratioAtMost(12)), false],
  ['a figure with no target', figure([5], [1]), null],
])('judges %s', (_, given, held) => {
  expect(judge(given).held).toBe(held);
});

it('lets each side go first in turn', async () => {
  let clock = 0;
  const tick = async () => ++clock;
  expect(await interleave(3, { one: tick, other: tick })).toEqual({
    one: [1, 4, 5],
    other: [2, 3, 6],
  });
});

it('shows a missed target, and a row that could not be measured, as not held', () => {
  const results = [judge(figure([1234.5], [617], ratioAtMost(1.5)))];
  const lines = markdownOf(
    [
      { name: 'swap1', seconds: 1, results, notes: [], error: null },
      { name: 'scan', seconds: 1, results: [], notes: [], error: 'npm is offline.' },
    ],
    'one core',
  ).split('\n');
  expect(lines[2]).toBe(
    '| swap1 | a swap | 1,235 ms | by hand | 617 ms | 2× | ≤ 1.5× | **no** | 1 |',
  );
  expect(lines[3]).toMatch(/^\| scan \| not measured.*\*\*no\*\*/);
  expect(lines).toContain('- scan: npm is offline.');
});
