import { afterEach, beforeEach, expect, jest, test } from '@jest/globals';
import { createClock, type Clock } from '../../adapters/clock.js';

const DAY_MS = 86_400_000;
let clock: Clock;

beforeEach(() => {
  jest.useFakeTimers();
  clock = createClock();
});
afterEach(() => void jest.useRealTimers());

test.each([1000, 60 * DAY_MS])('a timer of %i ms fires once, and not before its time', (delay) => {
  const fired = jest.fn();
  clock.setTimeout(fired, delay);
  jest.advanceTimersByTime(delay - 1);
  expect(fired).not.toHaveBeenCalled();
  jest.advanceTimersByTime(1);
  expect(fired).toHaveBeenCalledTimes(1);
  expect(jest.getTimerCount()).toBe(0);
});

test("a timer can be cleared after it has outlasted Node's longest", () => {
  const timer = clock.setTimeout(() => {}, 60 * DAY_MS);
  jest.advanceTimersByTime(30 * DAY_MS);
  expect(jest.getTimerCount()).toBe(1);
  clock.clearTimeout(timer);
  expect(jest.getTimerCount()).toBe(0);
});

test('each jump of the wall clock is told once, either way, and drift is not', () => {
  const jumped = jest.fn();
  const stop = clock.onJump(jumped);
  for (const byMs of [DAY_MS, 500, -60_000]) {
    jest.setSystemTime(clock.now() + byMs);
    jest.advanceTimersByTime(60_000);
  }
  expect(jumped.mock.calls).toEqual([[DAY_MS], [-60_000]]);
  stop();
  expect(jest.getTimerCount()).toBe(0);
});

test('a jump is told before the timer that follows it, in time to call that timer off', () => {
  const fired = jest.fn();
  const timer = clock.setTimeout(fired, 1000);
  clock.onJump(() => clock.clearTimeout(timer));
  jest.setSystemTime(clock.now() + DAY_MS);
  jest.advanceTimersByTime(1000);
  expect(fired).not.toHaveBeenCalled();
});
