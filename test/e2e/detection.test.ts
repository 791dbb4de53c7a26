import { expect } from '@jest/globals';
import { stall } from '../../scripts/stub/responder.js';
import { CONTINUE, scenario, type Stage } from './scenario.js';

const BANNER = "You've hit your 5-hour limit · resets 3pm (UTC)";

function turnHooksOff(rig: Stage) {
  for (const account of ['a', 'b']) rig.writeSettings(account, { disableAllHooks: true });
}

for (const [hooks, prepare] of [
  ['on', undefined],
  ['off', turnHooksOff],
] as const) {
  scenario(
    `with hooks ${hooks}, look-alikes and server faults cause no swap, and a real limit does`,
    { prepare },
    async (rig) => {
      const { stub } = rig;
      for (const prompt of [`SAY:${BANNER}`, `RUN:echo "${BANNER}"`]) {
        await rig.converse('main', prompt);
        await rig.severalLooks();
      }
      expect(stub.requests.at(-1).toolResults).toEqual([BANNER]);

      for (const kind of ['throttle', 'serverError', 'overloaded'] as const) {
        const since = stub.requests.length;
        stub.setCondition('a', { kind, times: 1 });
        await rig.send('main', `meet the ${kind}`);
        await rig.served({ account: 'a' }, since);
        await rig.untilSession('main', { state: 'idle' });
        expect(stub.requests.slice(since)).toMatchObject([
          { answer: { kind } },
          { prompt: expect.stringMatching(CONTINUE) },
        ]);
      }
      expect(rig.statesOf('a')).toEqual(['available']);

      const reset = rig.limitFor('a', 3_600_000);
      const { conversationId } = await rig.send('main', 'meet the limit');
      await rig.served({ account: 'b', conversationId });
      await rig.untilSession('main', { state: 'idle' });
      await rig.severalLooks();
      expect(Date.parse((await rig.account('a')).resetsAt)).toBe(await reset);
      expect(rig.swaps()).toEqual(['a>b limit']);
      expect(rig.statesOf('b')).toEqual(['available']);
      if (hooks === 'off') expect(rig.notices('SwapRequested')[0].source).not.toBe('hook');
    },
  );

  scenario(
    `with hooks ${hooks}, the banner that is drawn again after a swap is not held against b`,
    { prepare, sessions: { main: { kind: 'interactive' } } },
    async (rig) => {
      rig.stub.setCondition('a', { kind: 'limit' });
      await rig.send('main', 'first');
      await rig.untilSession('main', { account: 'b', state: 'idle' });
      await rig.shows('main', "You've hit your");
      await rig.severalLooks();
      // An interactive session is the operator's to continue.
      expect(rig.stub.requests).toHaveLength(1);

      // Esc takes an unanswered prompt back, which leaves the old banner as the last word again.
      rig.stub.responder = stall;
      await rig.send('main', 'second');
      await rig.untilSession('main', { state: 'working' });
      await rig.sandbox.tmux('send-keys', '-t', '=main:', 'Escape');
      await rig.until('the turn ends', async () => (await rig.session('main')).state !== 'working');
      await rig.severalLooks();
      expect(rig.statesOf('b')).toEqual(['available']);
      expect(await rig.session('main')).toMatchObject({ state: 'idle' });
    },
  );
}

scenario(
  'from the pane alone, a limit with no reset time counts on the second poll and not the first',
  {
    prepare: turnHooksOff,
    config: {
      quota: { poll_interval: '2s' },
      claude: { env: { CLAUDE_CODE_SKIP_PROMPT_HISTORY: '1' } },
    },
  },
  async (rig) => {
    rig.stub.setCondition('a', { kind: 'billing' });
    await rig.send('main', 'first');
    const requested = await rig.noticed('SwapRequested');
    expect(requested).toMatchObject({ source: 'pane', session: 'main' });
    await rig.served({ account: 'b' });

    expect(rig.statesOf('a')).toEqual(['available', 'suspected', 'exhausted']);
    const suspected = rig.log.find(({ state }) => state === 'suspected');
    expect(Date.parse(requested.timestamp) - Date.parse(suspected.timestamp)).toBeGreaterThan(1000);
  },
);

scenario(
  "the status line warns once, then moves work before a refusal, and the operator's own still shows",
  {
    prepare(rig) {
      for (const name of ['a', 'b']) {
        const command = `grep -q session_id && echo "own line of ${name}"`;
        rig.writeSettings(name, { statusLine: { type: 'command', command } });
      }
    },
  },
  async (rig) => {
    const reset5h = Date.now() + 3_600_000;
    await rig.shows('main', 'own line of a');
    for (const usage5h of [0.85, 0.9]) {
      rig.stub.setCondition('a', { kind: 'ok', usage5h, reset5h });
      await rig.converse('main', `at ${usage5h}`);
      await rig.until('the usage shows', async () => (await rig.account('a')).usage5h === usage5h);
    }
    expect(await rig.account('a')).toMatchObject({ usageSource: 'reported', active: true });

    rig.stub.setCondition('a', { kind: 'ok', usage5h: 0.96, reset5h });
    const { conversationId } = await rig.send('main', 'over the threshold');
    await rig.untilSession('main', { account: 'b', state: 'idle' });
    await rig.shows('main', 'own line of b');

    // With both over the threshold, a swap would gain nothing.
    rig.stub.setCondition('b', { kind: 'ok', usage5h: 0.97 });
    expect(await rig.converse('main', 'next')).toMatchObject({ account: 'b', conversationId });
    await rig.noticed('QuotaWarning', 2);
    await rig.severalLooks();
    expect(rig.swaps()).toEqual(['a>b threshold']);
    expect(rig.notices('QuotaWarning')).toMatchObject([{ account: 'a' }, { account: 'b' }]);
    expect(rig.stub.requests.map(({ answer }) => answer.kind)).toEqual(Array(4).fill('text'));
  },
);

scenario(
  'a session that we did not launch reports its limit through hooks-audit.log',
  {
    sessions: {},
    prepare(rig) {
      const command = `printf '%s\\n' "$(cat)" >> "\${CLAUDE_CONFIG_DIR:-$HOME/.claude}/hooks-audit.log"`;
      rig.writeSettings('a', {
        hooks: { StopFailure: [{ hooks: [{ type: 'command', command }] }] },
      });
    },
  },
  async (rig) => {
    const { sandbox } = rig;
    rig.stub.setCondition('a', { kind: 'limit' });
    await sandbox.tmux(
      ...['new-session', '-d', '-s', 'theirs', '-c', sandbox.projectPath('api')],
      ...['env', `CLAUDE_CONFIG_DIR=${sandbox.accountHome('a')}`, 'claude', 'first'],
    );
    const pid = await rig.pidOf('theirs');
    await rig.noticed('SwapFired');
    expect(rig.notices('SwapRequested')).toMatchObject([{ from: 'a', to: 'b', source: 'hook' }]);
    expect(await rig.pidOf('theirs')).toBe(pid);
  },
);
