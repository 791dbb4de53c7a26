import { expect } from '@jest/globals';
import { CONTINUE, scenario } from './scenario.js';

const HOUR = 3_600_000;
/** Long enough for a busy machine to notice the limit before it ends. */
const SOON = 15_000;
const answers = ({ stub }) => stub.requests.map((it) => `${it.account} ${it.answer?.kind}`);

scenario(
  'with every account spent it alerts once, sends nothing, and resumes across a restart',
  {},
  async (rig) => {
    void rig.limitFor('a', HOUR);
    const reset = rig.limitFor('b', SOON);
    const { conversationId } = await rig.send('main', 'first');
    const alert = await rig.noticed('AllAccountsExhausted');
    // The alert may go out on the banner's word, which has no seconds.
    expect(alert.resetsAt.slice(0, 16)).toBe(new Date(await reset).toISOString().slice(0, 16));
    expect(await rig.stop()).toBe(0);
    await rig.start();

    const resumed = await rig.served({ conversationId });
    expect(resumed.at).toBeGreaterThanOrEqual(await reset);
    await rig.untilSession('main', { state: 'idle' });
    await rig.severalLooks();
    expect(answers(rig)).toEqual(['a limit', 'b limit', 'b text']);
    expect(rig.notices('AllAccountsExhausted')).toHaveLength(1);
    expect(rig.swaps()).toEqual(['a>b limit']);
  },
);

scenario(
  'an account that is still spent at its reset is tried again later, with no second alert',
  { accounts: ['a'], config: { quota: { default_wait: '4s' } } },
  async (rig) => {
    void rig.limitFor('a', SOON, { lifts: false });
    await rig.send('main', 'first');
    const early = await rig.until('a second refusal', () => {
      return rig.stub.requests[1]?.answer && rig.stub.requests[1];
    });
    rig.stub.setCondition('a', { kind: 'ok' });
    expect((await rig.served({ account: 'a' })).at - early.at).toBeGreaterThan(3000);
    expect(answers(rig)).toEqual(['a limit', 'a limit', 'a text']);
    expect(rig.notices('AllAccountsExhausted')).toHaveLength(1);
  },
);

for (const accounts of [['a'], ['a', 'b']]) {
  scenario(
    `a limit menu never gets a key, and its work resumes (accounts: ${accounts})`,
    { accounts, config: { swap: { mode: 'ask' } } },
    async (rig) => {
      rig.stub.setCondition('a', { kind: 'limit', claim: 'seven_day' });
      const { conversationId } = await rig.send('main', 'first');
      const keys = await rig.count('send-keys');
      await rig.shows('main', 'What do you want to do?');
      await rig.untilSwitcher(accounts.length === 1 ? 'waiting' : 'asking');
      await rig.severalLooks();
      expect(await rig.session('main')).toMatchObject({ account: 'a', state: 'limited' });

      if (accounts.length === 1) {
        // The menu is for a reset that is days away, so the operator's word stands in for it.
        rig.stub.setCondition('a', { kind: 'ok' });
        expect(await rig.cli(['account', 'clear', 'a'])).toMatchObject({ code: 0 });
      } else {
        expect(rig.notices('SwapRequested')).toMatchObject([
          { action: expect.stringContaining('claude-failover swap b') },
        ]);
        expect(await rig.cli(['swap', 'b'])).toMatchObject({ code: 0 });
      }
      expect((await rig.served({ conversationId })).prompt).toMatch(CONTINUE);
      expect(answers(rig)).toEqual(['a limit', `${accounts.at(-1)} text`]);
      expect(await keys()).toBe(0);
    },
  );
}

for (const mode of ['ask', 'wait']) {
  scenario(
    `swap.mode: ${mode} resumes in place when the reset comes first`,
    { config: { swap: { mode } } },
    async (rig) => {
      const reset = rig.limitFor('a', SOON);
      const { conversationId } = await rig.send('main', 'first');
      await rig.noticed(mode === 'ask' ? 'SwapRequested' : 'AccountNeedsAttention');
      expect((await rig.served({ conversationId })).at).toBeGreaterThanOrEqual(await reset);
      await rig.untilSwitcher('normal');
      await rig.severalLooks();
      expect(answers(rig)).toEqual(['a limit', 'a text']);
      expect(rig.swaps()).toEqual([]);
    },
  );
}
