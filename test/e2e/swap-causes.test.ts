import { expect } from '@jest/globals';
import { bash, say } from '../../scripts/stub/responder.js';
import { scenario } from './scenario.js';

scenario(
  'a disabled account sends nothing to any other, also after a restart, until it is cleared',
  { sessions: { main: {}, other: {} } },
  async (rig) => {
    rig.stub.setCondition('a', { kind: 'orgDisabled' });
    const { conversationId } = await rig.send('main', 'first');
    await rig.untilSwitcher('halted');
    rig.addTask('api', 'held');
    await rig.stop();
    await rig.start();
    await rig.untilSwitcher('halted');
    expect(await rig.api('trigger/swap', { force: true })).toMatchObject({ status: 409 });
    await rig.api('trigger_dispatch', {});
    await rig.severalLooks();
    expect(rig.stub.requests).toHaveLength(1);
    expect(rig.notices('TaskDispatched')).toEqual([]);
    expect(rig.notices('AccountNeedsAttention')).toMatchObject([{ reason: 'restricted' }]);

    rig.stub.setCondition('a', { kind: 'ok' });
    await rig.api('accounts/a/clear', {});
    await rig.served({ account: 'a', conversationId });
    await rig.noticed('TaskDispatched');
    const everything = [...rig.stub.requests, ...rig.stub.sideQueries];
    expect(everything.filter(({ account }) => account !== 'a')).toEqual([]);
  },
);

scenario(
  'an expired login moves work on; with none left, work resumes after a new login',
  {},
  async (rig) => {
    rig.stub.setCondition('a', { kind: 'loginExpired' });
    const { conversationId } = await rig.send('main', 'first');
    await rig.served({ account: 'b', conversationId });
    await rig.untilSession('main', { state: 'idle' });
    rig.stub.setCondition('b', { kind: 'orgNotAllowed' });
    await rig.send('main', 'second');
    await rig.untilSwitcher('waiting');
    await rig.severalLooks();
    expect(rig.notices('AccountNeedsAttention')).toMatchObject([
      { account: 'a', action: expect.stringMatching(/\.claude-a claude auth login/) },
      { account: 'b', action: expect.stringMatching(/\.claude-b claude auth login/) },
    ]);

    rig.stub.setCondition('a', { kind: 'ok' });
    rig.signInAgain('a');
    await rig.served({ account: 'a', conversationId });
    expect(rig.statesOf('a')).toEqual(['available', 'loginRequired', 'available']);
    expect(rig.stub.requests.filter(({ account }) => account === 'b')).toHaveLength(2);
  },
);

scenario(
  'a limit on one model swaps, and the fallback model is used only when no account has it',
  { config: { swap: { fallback_model: 'sonnet' } } },
  async (rig) => {
    const { stub } = rig;
    for (const name of ['a', 'b'])
      stub.setCondition(name, { kind: 'limit', claim: 'seven_day_opus' });
    const { conversationId } = await rig.send('main', 'first');
    await rig.served({ conversationId });
    await rig.untilSession('main', { state: 'idle' });

    expect(rig.notices('QuotaWarning')).toMatchObject([{ reason: 'fallback_model' }]);

    stub.setCondition('a', { kind: 'ok' });
    await rig.api('accounts/a/clear', {});
    await rig.untilSession('main', { account: 'a', state: 'idle' });
    await rig.converse('main', 'second');
    expect(stub.requests.map((it) => `${it.account} ${it.model.split('-')[1]}`)).toEqual([
      'a opus',
      'b opus',
      'b sonnet',
      'a opus',
    ]);
  },
);

scenario(
  "work returns to a preferred account once no turn is running, but not against the operator's choice",
  {},
  async (rig) => {
    rig.stub.setCondition('a', { kind: 'limit' });
    const gate = rig.gate();
    rig.stub.responder = ({ toolResults }) =>
      toolResults.length === 0 ? bash(gate.command) : say('Done.');
    await rig.send('main', 'first');
    await rig.untilSession('main', { account: 'b', state: 'working' });
    rig.stub.setCondition('a', { kind: 'ok' });
    await rig.api('accounts/a/clear', {});
    await rig.severalLooks();
    expect(await rig.status()).toMatchObject({ activeAccount: 'b' });

    gate.open();
    await rig.served({ account: 'b' });
    await rig.untilSession('main', { account: 'a', state: 'idle' });
    await rig.noticed('SwapFired', 2);

    await rig.api('trigger/swap', { account: 'b' });
    await rig.untilSession('main', { account: 'b', state: 'idle' });
    await rig.severalLooks();
    expect(rig.swaps()).toEqual(['a>b limit', 'b>a fail_back', 'a>b operator']);
  },
);

scenario(
  'a session that follows a threshold swap to an account where nothing starts goes on to the next',
  {
    accounts: ['a', 'b', 'c'],
    config: { quota: { reactivate_cooldown: '1h' } },
    prepare: (rig) => rig.beforeEachLaunch('case $CLAUDE_CONFIG_DIR in *-b) exit 1;; esac'),
  },
  async (rig) => {
    const gate = rig.gate();
    rig.stub.setCondition('a', { kind: 'ok', usage5h: 0.97 });
    const { conversationId } = await rig.send('main', `RUN:${gate.command}`);
    await rig.noticed('SwapFired');
    gate.open();
    await rig.noticed('SwapFired', 2);
    expect(rig.swaps()).toEqual(['a>b threshold', 'b>c launch_failed']);
    await rig.untilSession('main', { account: 'c', state: 'idle' });
    expect(await rig.converse('main', 'second')).toMatchObject({ account: 'c', conversationId });
  },
);
