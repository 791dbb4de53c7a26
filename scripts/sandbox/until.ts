import { setTimeout as sleep } from 'node:timers/promises';

type Falsy = false | 0 | '' | null | undefined;

/**
 * Polls until `condition` is truthy, and returns that value. A condition that throws is not met
 * yet (a file or a port may not be there); the last error is reported if the time runs out.
 */
export async function until<T>(
  description: string,
  condition: () => T | Falsy | Promise<T | Falsy>,
  { timeoutMs = 60_000, pauseMs = 25 } = {},
): Promise<T> {
  const start = performance.now();
  for (;;) {
    let lastError = '';
    try {
      const value = await condition();
      if (value) return value;
    } catch (error) {
      lastError = ` (${String(error)})`;
    }
    const waited = performance.now() - start;
    if (waited >= timeoutMs) {
      throw new Error(`Gave up after ${timeoutMs} ms waiting for: ${description}${lastError}`);
    }
    // Asking often during a long wait would take the CPU from what is waited for.
    await sleep(Math.min(10 * pauseMs, pauseMs + waited / 8));
  }
}
