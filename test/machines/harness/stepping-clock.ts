import { enqueueTimer } from './model.js';

/** Unlike XState's `SimulatedClock`, it fires one timer at a time, each at the time it is due. */
export function steppingClock(time: { now: number }) {
  const timers: { due: number; fire: () => void }[] = [];
  return {
    setTimeout(fire: () => void, delay: number) {
      const timer = { due: time.now + Math.max(0, delay), fire };
      enqueueTimer(timers, timer);
      return timer;
    },
    clearTimeout(timer): void {
      if (timers.includes(timer)) timers.splice(timers.indexOf(timer), 1);
    },
    fireNext: () => timers.shift()?.fire(),
    pass(ms: number): void {
      const end = time.now + ms;
      while (timers[0] && timers[0].due <= end) {
        time.now = timers[0].due;
        this.fireNext();
      }
      time.now = end;
    },
  };
}
