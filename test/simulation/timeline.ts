import { setImmediate } from 'node:timers/promises';

export const START = Date.UTC(2027, 0, 4, 22);

interface Timer {
  due: number;
  callback: () => void;
  isCancelled?: boolean;
}

/** Simulated time. Timers run in order, and every promise settles between two of them. */
export class Timeline {
  /** Monotonic: a suspend does not count. */
  elapsed = 0;
  private suspended = 0;
  /** The latest first. */
  private timers: Timer[] = [];

  readonly now = () => START + this.elapsed + this.suspended;

  after(delayMs: number, callback: () => void): Timer {
    const timer = { due: this.elapsed + Math.max(0, Math.ceil(delayMs)), callback };
    this.timers.splice(this.timers.findLastIndex(({ due }) => due > timer.due) + 1, 0, timer);
    return timer;
  }

  cancel(timer: unknown) {
    (timer as Timer).isCancelled = true;
    const index = this.timers.indexOf(timer as Timer);
    if (index >= 0) this.timers.splice(index, 1);
  }

  sleep(delayMs: number) {
    return new Promise<void>((resolve) => this.after(delayMs, resolve));
  }

  /** The wall clock moves on, and the timers do not. */
  suspend(forMs: number) {
    this.suspended += forMs;
  }

  /**
   * Both clocks move on, and the timers that fall due meanwhile fire late. It refuses while one is
   * about to fire, since a call to the outside may then be under way.
   */
  skip(forMs: number) {
    const isBusy = (this.timers.at(-1)?.due ?? Infinity) < this.elapsed + 500;
    if (!isBusy) this.elapsed += forMs;
    return !isBusy;
  }

  /** Resolves `true` as soon as `until` holds, which is asked after every step. */
  async run(forMs: number, until: () => boolean = () => false) {
    const end = this.elapsed + forMs;
    for (;;) {
      await setImmediate();
      if (until()) return true;
      const next = this.timers.at(-1);
      if (!next || next.due > end) break;
      this.timers.pop();
      this.elapsed = Math.max(this.elapsed, next.due);
      next.callback();
    }
    this.elapsed = end;
    return false;
  }
}
