import { expect, test } from '@jest/globals';
import { migrate } from '../../../services/state/migrations.js';
import { STATE_VERSION } from '../../../services/state/state-schema.js';

const EMPTY = { switcher: null, accounts: {}, sessions: {}, tasks: {} };

test('the steps end at the present version, and keep what they do not know', () => {
  expect(migrate({ ...EMPTY, savedAt: 5 }, 1)).toMatchObject({
    version: STATE_VERSION,
    savedAt: 5,
  });
});

test('version 1 gains a closed breaker, and its rate limits were refusals', () => {
  const stored = {
    ...EMPTY,
    switcher: { active: 'a' },
    accounts: { a: { holds: [{ until: 9 }] } },
    sessions: { own: { cutOff: null } },
  };
  expect(migrate(stored, 1)).toMatchObject({
    switcher: { active: 'a', lastReason: null },
    breaker: { outages: [], streaks: {}, trips: 0, announced: [] },
    accounts: {
      a: { rateLimits: [{ until: 9, cause: 'refused', window: null, refusedModel: null }] },
    },
    sessions: { own: { error: null } },
  });
});

test('the fields of version 2 get their new names, and a task its three folders', () => {
  const evidence = { kind: 'limit' };
  const stored = {
    accounts: { a: { holds: [{ cause: 'billed' }], term: 4 } },
    sessions: {
      lost: { owed: 'briefing', cutOff: null },
      limited: { owed: 'continue', cutOff: { evidence, term: 'a 4 ' } },
    },
    tasks: { run: { directory: '/api' } },
  };
  expect(migrate(stored, 2)).toMatchObject({
    accounts: { a: { rateLimits: [{ cause: 'billed' }], epoch: 4 } },
    sessions: {
      lost: { pendingPrompt: 'fromCheckpoint', failedTurn: null },
      limited: { pendingPrompt: 'continue', failedTurn: { evidence, epoch: 'a 4 ' } },
    },
    tasks: { run: { queueDirectory: '/api', workingDirectory: '/api', trustedDirectory: '/api' } },
  });
});
