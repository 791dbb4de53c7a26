import { describe, expect, it } from '@jest/globals';
import { judgeFailure } from '../../../services/classify/failure.js';
import { BANNER, framed, options, PROMPT, read } from './panes.js';

const HOOKED = `  ⎿  ${BANNER}`;
const VETOED = { kind: 'transient', pattern: 'server-error', resetAt: null };
const judge = (...rows) => read(framed([PROMPT, ...rows])).verdict;

describe.each(['api_error', 'overloaded_error', 'Internal server error', 'API Error: 502'])(
  '%s',
  (fault) => {
    it('vetoes a limit in the same message', () => {
      expect(judge(`${HOOKED} · ${fault}`)).toMatchObject(VETOED);
      expect(judge(HOOKED, `     ${fault}`)).toMatchObject(VETOED);
    });

    it('vetoes a limit in the same response, on either side', () => {
      expect(judge(`  ⎿  ${fault}`, HOOKED)).toMatchObject(VETOED);
      expect(judge(HOOKED, '', `∷ ${fault}`)).toMatchObject(VETOED);
    });

    it('vetoes a limit in a hook', () => {
      const failure = { error: 'rate_limit', text: `${BANNER} (${fault})` };
      expect(judgeFailure(failure, options)).toMatchObject(VETOED);
    });

    it.each([
      ["a tool's output", ['', '● Bash(curl api)', '  ⎿  reply:', `     ${fault}`]],
      ['a reply', ['', `● It gave ${fault}.`]],
      ['an earlier turn', [`  ⎿  ${fault}`, '', '❯ again']],
      ['an attempt that was retried', [`  ⎿  ${fault} · Retrying in 1 seconds… (attempt 1/10)`]],
    ])('does not veto from %s', (_, rows) => {
      expect(judge(...rows, HOOKED).kind).toBe('limit');
    });
  },
);
