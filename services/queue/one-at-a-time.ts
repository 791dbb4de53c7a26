import { Mutex } from 'async-mutex';

export type Exclusive = <T>(key: string, work: () => Promise<T>) => Promise<T>;

/** One mutex for each key, kept only while it is in use. Not re-entrant. */
export function oneAtATime(): Exclusive {
  const mutexes = new Map<string, Mutex>();
  return (key, work) => {
    const mutex = mutexes.get(key) ?? new Mutex();
    mutexes.set(key, mutex);
    return mutex.runExclusive(work).finally(() => {
      if (mutexes.get(key) === mutex && !mutex.isLocked()) mutexes.delete(key);
    });
  };
}
