import { setTimeout as sleep } from 'node:timers/promises';

const POLL_MS = 25;

type Falsy = false | 0 | '' | null | undefined;

/**
 * Polls until `condition` is truthy, and returns that value. A condition that throws is not met
 * yet (a file or a port may not be there); the last error is reported if the time runs out.
 */
export async function until<T>(
  description: string,
  condition: () => T | Falsy | Promise<T | Falsy>,
  { timeoutMs = 60_000 } = {},
): Promise<T> {
  const deadline = performance.now() + timeoutMs;
  for (;;) {
    let lastError = '';
    try {
      const value = await condition();
      if (value) return value;
    } catch (error) {
      lastError = ` (${String(error)})`;
    }
    if (performance.now() >= deadline) {
      throw new Error(`Gave up after ${timeoutMs} ms waiting for: ${description}${lastError}`);
    }
    await sleep(POLL_MS);
  }
}
