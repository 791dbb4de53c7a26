export type Exclusive = <T>(key: string, work: () => Promise<T>) => Promise<T>;

/** Runs the works that share a key in turn. Not re-entrant. */
export function oneAtATime(): Exclusive {
  const last = new Map<string, Promise<unknown>>();
  return (key, work) => {
    const result = (last.get(key) ?? Promise.resolve()).then(work);
    const turn: Promise<unknown> = result
      .catch(() => undefined)
      .then(() => last.get(key) === turn && last.delete(key));
    last.set(key, turn);
    return result;
  };
}
