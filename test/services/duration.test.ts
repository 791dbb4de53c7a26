import { expect, it } from '@jest/globals';
import { formatDuration, parseDuration } from '../../services/duration.js';

it.each([
  ['500ms', 500],
  ['30s', 30_000],
  ['1h30m', 5_400_000],
  [' 1H 30M ', 5_400_000],
  ['1.5h', 5_400_000],
  ['7d', 604_800_000],
  ['2 minutes', 120_000],
  ['0', 0],
])('reads %j as %d ms', (text, ms) => {
  expect(parseDuration(text)).toBe(ms);
});

it.each(['', '30', '1h30', '-5s', 'h', '5 months', '1,5h', 'in 5m', `${'9'.repeat(20)}d`])(
  'does not guess at %j',
  (text) => {
    expect(parseDuration(text)).toBeNull();
  },
);

it.each([
  [-1, '0s'],
  [0, '0s'],
  [250, '250ms'],
  [59_999, '59s'],
  [3_930_000, '1h 5m'],
  [3_605_000, '1h'],
  [9 * 86_400_000 + 7_200_000, '9d 2h'],
])('writes %d ms as %s', (ms, text) => {
  expect(formatDuration(ms)).toBe(text);
});
