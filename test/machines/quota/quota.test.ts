import { describe, expect, test } from '@jest/globals';
import type { Evidence, EvidenceSource, VerdictKind } from '../../../machines/evidence.js';
import { quotaMachine } from '../../../machines/quota/quota-machine.js';
import { accountStatus } from '../../../machines/quota/quota-status.js';
import type { PersistedAccount } from '../../../machines/quota/quota-types.js';
import { HOUR, MINUTE, SECOND } from '../../../machines/time.js';
import { START, startActor, withStubs } from '../paths/start-actor.js';
import {
  persistedAccountOf,
  desiredChanged,
  evidenceOf,
  rateLimitOf,
  SETTINGS,
  usageOf,
} from '../samples.js';
import { desiredOf, seen, served, used } from './samples.js';

const { pollIntervalMs: POLL, cooldownMs: COOLDOWN, defaultWaitMs } = SETTINGS.quota;
const RESET = START + 3 * HOUR;
const BANNER = { resetAt: RESET };
const EXACT = { resetAt: RESET + 43 * SECOND, resetIsExact: true };
/** What is added to an exact reset, in case our clock is ahead of the server's. */
const MARGIN = 2 * SECOND;

function startAccount(persisted?: PersistedAccount) {
  const inputOf = (now) => ({ desired: desiredOf(), persisted, now });
  const rig = startActor(withStubs(quotaMachine), inputOf);
  const status = () => accountStatus(rig.actor.getSnapshot());
  return {
    ...rig,
    status,
    state: () => status().state,
    sees(kind: VerdictKind, source: EvidenceSource, changes: Partial<Evidence> = {}) {
      rig.actor.send(seen(evidenceOf(kind, source, rig.now(), changes)));
      return status().state;
    },
    swaps: () => rig.actor.send(desiredChanged(desiredOf(rig.now()))),
    expectOutUntil(end: number) {
      rig.pass(end - 1 - rig.now());
      expect(status().state).toBe('exhausted');
      rig.pass(1);
      expect(status().state).toBe('available');
    },
  };
}

describe('against a false swap', () => {
  describe('strict patterns', () => {
    test.each(['none', 'warning'] as const)(
      'a verdict of %s is no limit, from any source',
      (kind) => {
        const account = startAccount();
        for (const source of ['hook', 'transcript', 'pane', 'pane'] as const) {
          expect(account.sees(kind, source, BANNER)).toBe('available');
        }
      },
    );
  });

  describe('the 5xx veto', () => {
    test('holds even with a reset time, and says in the log what was vetoed', () => {
      const account = startAccount();
      const vetoed = { ...BANNER, pattern: 'server_error', snippet: 'API Error: 529' };

      expect(account.sees('transient', 'hook', vetoed)).toBe('available');
      expect(account.heard.map(({ message }) => message)).toEqual([
        expect.stringMatching(/^No swap .* hook of one matched server_error: "API Error: 529"$/),
      ]);
    });
  });

  describe('two polls', () => {
    test('a pane hit with no reset time is confirmed by the next poll', () => {
      const account = startAccount();
      expect(account.sees('limit', 'pane')).toBe('suspected');
      account.pass(POLL);
      expect(account.sees('limit', 'pane')).toBe('exhausted');
    });

    test('a clear poll in between starts the count again', () => {
      const account = startAccount();
      const states = (['limit', 'none', 'limit'] as const).map((it) => account.sees(it, 'pane'));
      expect(states).toEqual(['suspected', 'available', 'suspected']);
    });

    test('two panes in one poll are not two polls', () => {
      const account = startAccount();
      account.sees('limit', 'pane');
      expect(account.sees('limit', 'pane', { session: 'two' })).toBe('suspected');
    });

    test('a suspicion that no poll follows up is dropped', () => {
      const account = startAccount();
      account.sees('limit', 'pane');
      account.pass(3 * POLL + MINUTE);
      expect(account.sees('limit', 'pane')).toBe('suspected');
    });

    test('a banner with a reset time needs no second poll', () => {
      expect(startAccount().sees('limit', 'pane', BANNER)).toBe('exhausted');
    });
  });

  describe('the cooldown', () => {
    test('pane text counts again only when it is over', () => {
      const account = startAccount();
      account.swaps();
      account.pass(COOLDOWN - 1);
      expect(account.sees('limit', 'pane', BANNER)).toBe('available');
      account.pass(1);
      expect(account.sees('limit', 'pane', BANNER)).toBe('exhausted');
    });

    test('another swap starts it again', () => {
      const account = startAccount();
      account.swaps();
      account.pass(COOLDOWN - MINUTE);
      account.swaps();
      account.pass(COOLDOWN - 1);
      expect(account.sees('limit', 'pane', BANNER)).toBe('available');
    });

    test('a suspicion from before the swap is not confirmed in it', () => {
      const account = startAccount();
      account.sees('limit', 'pane');
      account.swaps();
      expect(account.sees('limit', 'pane')).not.toBe('exhausted');
    });

    test.each(['hook', 'transcript'] as const)('a rejection in a %s still counts', (source) => {
      const account = startAccount();
      account.swaps();
      expect(account.sees('limit', source)).toBe('exhausted');
    });
  });
});

describe('an exhausted account comes back', () => {
  test("at the end of a banner's minute", () => {
    const account = startAccount();
    account.sees('limit', 'hook', BANNER);
    account.expectOutUntil(RESET + MINUTE);
  });

  test.each([
    ['after', [BANNER, EXACT]],
    ['before', [EXACT, BANNER]],
  ])('at the exact reset, which came %s the banner', (_, rejections) => {
    const account = startAccount();
    for (const rejection of rejections) account.sees('limit', 'transcript', rejection);
    account.expectOutUntil(EXACT.resetAt + MARGIN);
  });

  test('at the reset of the full window in the status line', () => {
    const account = startAccount();
    account.sees('limit', 'hook');
    account.actor.send(used(usageOf(1, START, { fiveHour: { used: 1, resetsAt: RESET } })));
    account.expectOutUntil(RESET + MARGIN);
  });

  test('after the default wait, which a banner left on the screen does not prolong', () => {
    const account = startAccount();
    account.sees('limit', 'hook');
    account.pass(POLL);
    account.sees('limit', 'pane');
    account.expectOutUntil(START + defaultWaitMs);
  });

  test('after a growing wait while the reset that it names is past, until it serves', () => {
    const account = startAccount();
    const isRefusedFor = (seconds: number) => {
      account.sees('limit', 'transcript', { resetAt: START - SECOND, resetIsExact: true });
      account.expectOutUntil(account.now() + seconds * SECOND);
    };

    [15, 30, 60].forEach(isRefusedFor);
    account.actor.send(served(account.now()));
    isRefusedFor(15);
  });

  test('at the stored time after a restart', () => {
    startAccount(persistedAccountOf({ rateLimits: [rateLimitOf(null, RESET)] })).expectOutUntil(
      RESET,
    );
  });

  test('when it serves a turn that began after the rejection, and not an earlier one', () => {
    const account = startAccount();
    account.sees('limit', 'hook', BANNER);
    account.actor.send(served(START - 1));
    expect(account.state()).toBe('exhausted');
    account.actor.send(served(START + 1));
    expect(account.state()).toBe('available');
  });

  test('model by model, and a served request frees no model that it may not have used', () => {
    const account = startAccount();
    const models = () => account.status().persisted.rateLimits.map(({ model }) => model);
    account.sees('limit', 'hook', { resetAt: RESET + HOUR, model: 'opus' });
    account.sees('limit', 'hook', { resetAt: RESET, model: 'sonnet' });
    account.actor.send(served(START + 1));
    expect(models()).toEqual(['sonnet', 'opus']);

    account.pass(RESET + MINUTE - START);
    expect(models()).toEqual(['opus']);
    account.expectOutUntil(RESET + HOUR + MINUTE);
  });
});

describe('usage', () => {
  const usedSoFar = (share: number, at = START) => used(usageOf(share, at));

  test('is warned of once a window, across a restart too', () => {
    const first = startAccount();
    for (const share of [0.79, 0.8, 0.9]) first.actor.send(usedSoFar(share));
    first.sees('warning', 'pane');
    expect(first.notices()).toMatchObject([
      { type: 'QuotaWarning', message: 'Account a has used 80% of its 5-hour limit.' },
    ]);

    const second = startAccount(first.status().persisted);
    second.actor.send(usedSoFar(0.91));
    expect(second.notices()).toEqual([]);
    second.pass(HOUR);
    second.actor.send(usedSoFar(0.85, second.now()));
    expect(second.notices()).toHaveLength(1);
  });

  test('of the week has a warning of its own', () => {
    const account = startAccount();
    account.actor.send(usedSoFar(0.9));
    account.actor.send(used(usageOf(0.9, START, { week: { used: 0.8, resetsAt: RESET } })));
    expect(account.notices().map(({ message }) => /5-hour|weekly/.exec(message)?.[0])).toEqual([
      '5-hour',
      'weekly',
    ]);
  });

  test('over the threshold bars nothing, and counts as below once its window has ended', () => {
    const account = startAccount();
    account.actor.send(usedSoFar(0.95));
    expect(account.status()).toMatchObject({ state: 'available', overThreshold: true });
    account.pass(HOUR + 1);
    expect(account.status().overThreshold).toBe(false);
  });
});

describe('a weekly limit that names no model', () => {
  function refusedThenServed(model: string, window = 'week') {
    const account = startAccount();
    account.sees('limit', 'hook', { ...BANNER, window, refusedModel: 'sonnet' });
    account.actor.send({ ...served(START + SECOND), model });
    return account.status().persisted.rateLimits.map((limit) => limit.model);
  }

  test('is kept for the model that met it, when only another is served', () => {
    expect(refusedThenServed('opus')).toEqual(['sonnet']);
  });

  test('is over when that model is served, as a 5-hour limit is when any is', () => {
    expect([refusedThenServed('sonnet'), refusedThenServed('opus', 'fiveHour')]).toEqual([[], []]);
  });
});

describe('a window at 100%', () => {
  const reply = (share: number, at: number) => ({ ...used(usageOf(share, at)), turnStartedAt: at });
  const causes = (account) => account.status().persisted.rateLimits.map(({ cause }) => cause);

  test('spends the account until its reset, however many requests are served', () => {
    const account = startAccount();
    account.actor.send(reply(1, START));
    account.actor.send(served(START + SECOND));
    expect(account.notices()).toEqual([]);
    account.expectOutUntil(START + HOUR + MARGIN);
  });

  test('counts for nothing as an estimate, or as the echo of a refusal that was cleared', () => {
    const account = startAccount();
    account.actor.send(used(usageOf(1, START, { source: 'estimated' })));
    account.actor.send(used(usageOf(1, START)));
    expect(account.state()).toBe('available');
  });

  test('that is served after a refusal is extra usage, until a later turn shows room', () => {
    const account = startAccount();
    account.sees('limit', 'hook', BANNER);
    account.actor.send(used(usageOf(1, START)));
    expect(causes(account)).toEqual(['refused']);
    account.actor.send(served(START + SECOND));
    expect(causes(account)).toEqual(['full']);
    account.pass(MINUTE);
    account.actor.send(reply(0.1, START + MINUTE));
    expect(account.state()).toBe('available');
  });
});
