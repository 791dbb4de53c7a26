export interface Clock {
  /** Epoch milliseconds. */
  now: () => number;
  /** The timers of the statecharts. */
  setTimeout(callback: () => void, delayMs: number): unknown;
  clearTimeout(timer: unknown): void;
  /** Calls back when `now` has moved against the timers, which stand still during a suspend. */
  onJump(callback: (byMs: number) => void): () => void;
}

/** Node fires a longer timer at once. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;
const JUMP_CHECK_MS = 5000;
const SMALLEST_JUMP_MS = 2000;

interface Timer {
  current?: NodeJS.Timeout;
}

function arm(timer: Timer, callback: () => void, delayMs: number): Timer {
  timer.current =
    delayMs > LONGEST_TIMER_MS
      ? setTimeout(() => arm(timer, callback, delayMs - LONGEST_TIMER_MS), LONGEST_TIMER_MS)
      : setTimeout(callback, delayMs);
  return timer;
}

export function createClock(): Clock {
  const listeners = new Set<(byMs: number) => void>();
  let offset = Date.now() - performance.now();

  function checkForJump(): void {
    const jump = Date.now() - performance.now() - offset;
    offset += jump;
    if (Math.abs(jump) >= SMALLEST_JUMP_MS)
      listeners.forEach((listener) => listener(Math.round(jump)));
  }

  return {
    now: () => Date.now(),
    setTimeout(callback, delayMs) {
      const timer: Timer = {};
      // The jump is reported first, or a suspend would look like silence to the timer that follows it.
      const fire = (): void => {
        checkForJump();
        if (timer.current) callback();
      };
      return arm(timer, fire, delayMs);
    },
    clearTimeout(timer) {
      clearTimeout((timer as Timer).current);
      delete (timer as Timer).current;
    },
    onJump(listener) {
      const interval = setInterval(checkForJump, JUMP_CHECK_MS);
      listeners.add(listener);
      return () => {
        listeners.delete(listener);
        clearInterval(interval);
      };
    },
  };
}
