import { statSync } from 'node:fs';

const isEndToEnd = ({ path }) => Number(path.includes('/test/e2e/'));
const sizeOf = ({ path }) => statSync(path).size;

/**
 * End-to-end tests go last, once the static checks have ended: their daemons poll, so the longer
 * they wait for a core, the more of it they use. Within a kind the largest file goes first.
 */
export default class Sequencer {
  sort(tests) {
    return tests.toSorted((a, b) => isEndToEnd(a) - isEndToEnd(b) || sizeOf(b) - sizeOf(a));
  }

  cacheResults() {}
}
