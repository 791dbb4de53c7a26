import { existsSync, mkdirSync, readlinkSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from '@jest/globals';
import { sayAndWait } from '../support/shell.js';
import { CONTINUE, scenario } from './scenario.js';
import { deleteTranscript } from './transcripts.js';

const said = ({ turns }) => turns.filter(({ role }) => role === 'user').map(({ text }) => text);

scenario(
  'a conversation goes from a to b and back with nothing lost, and its operator stays attached',
  { config: ({ root }) => ({ swap: { symlink: join(root, 'active'), fail_back: false } }) },
  async (rig) => {
    const { stub, sandbox } = rig;
    const linked = () => readlinkSync(join(sandbox.root, 'active'));
    const operator = await rig.attach('main');
    const client = await operator.clientPid();
    const { conversationId } = await rig.converse('main', 'first');
    expect(linked()).toBe(sandbox.accountHome('a'));

    stub.setCondition('a', { kind: 'limit' });
    await rig.send('main', 'second');
    const onB = await rig.served({ account: 'b', conversationId });
    expect(said(onB)).toEqual(['first', 'second', expect.stringMatching(CONTINUE)]);
    await rig.noticed('SwapFired');
    expect(linked()).toBe(sandbox.accountHome('b'));
    expect(rig.notices('SwapRequested')).toMatchObject([
      {
        session: 'main',
        source: expect.stringMatching(/hook|transcript/),
        pattern: expect.any(String),
        snippet: expect.stringContaining("You've hit your 5-hour limit"),
      },
    ]);
    expect(JSON.stringify((await rig.api('checkpoints')).body)).toContain(conversationId);
    await rig.converse('main', 'third');

    expect(await rig.api('trigger/swap', { account: 'a' })).toMatchObject({ status: 409 });
    stub.setCondition('a', { kind: 'ok' });
    await rig.api('accounts/a/clear', {});
    expect(await rig.cli(['swap', 'a'])).toMatchObject({ code: 0 });
    await rig.untilSession('main', { account: 'a', state: 'idle' });
    const home = await rig.converse('main', 'fourth');
    expect(home).toMatchObject({ account: 'a', conversationId });
    expect(said(home)).toEqual([...said(onB), 'third', 'fourth']);
    expect(linked()).toBe(sandbox.accountHome('a'));
    expect(rig.swaps()).toEqual(['a>b limit', 'b>a operator']);
    expect(rig.statesOf('b')).toEqual(['available']);
    expect(await operator.clientPid()).toBe(client);
    await rig.until('the operator sees it', async () =>
      (await operator.screen()).includes('fourth'),
    );
    expect(existsSync(join(sandbox.root, 'refused-ssh'))).toBe(false);
  },
);

scenario(
  'work goes on to c when b is spent too, within the cooldown and with projects/ shared',
  {
    accounts: ['a', 'b', 'c'],
    config: { quota: { reactivate_cooldown: '1h', poll_interval: '1h' } },
    prepare({ sandbox }) {
      const [shared, link] = ['a', 'b'].map((name) => join(sandbox.accountHome(name), 'projects'));
      mkdirSync(shared);
      symlinkSync(shared, link);
    },
  },
  async (rig) => {
    const { conversationId } = await rig.converse('main', 'first');
    await rig.sandbox.tmux('send-keys', '-t', '=main:', 'BTab');
    await rig.shows('main', 'plan mode on');
    for (const account of ['a', 'b']) rig.stub.setCondition(account, { kind: 'limit' });
    await rig.send('main', 'second');

    const onC = await rig.served({ account: 'c', conversationId });
    expect(said(onC).slice(0, 2)).toEqual(['first', 'second']);
    expect(rig.stub.requests.map(({ account }) => account)).toEqual(['a', 'a', 'b', 'c']);
    await rig.untilSwitcher('normal');
    expect((await rig.api('accounts')).body).toMatchObject([
      { state: 'exhausted' },
      { state: 'exhausted' },
      { state: 'available', active: true },
    ]);
    // The mode in claude.args allows more than the one that the operator chose.
    await rig.shows('main', 'plan mode on');
  },
);

scenario(
  'idle sessions move unprompted: one never used, one after /clear; a lost one goes on from a checkpoint',
  { sessions: { unused: {}, cleared: {}, lost: {} } },
  async (rig) => {
    const old = await rig.converse('cleared', 'before the clear');
    await rig.prompt('cleared', '/clear');
    await rig.until('the id changes', async () => {
      return (await rig.session('cleared')).conversationId !== old.conversationId;
    });
    const { conversationId } = await rig.converse('cleared', 'after the clear');
    const lost = await rig.converse('lost', 'SAY:the plan is blue');
    await deleteTranscript(rig, lost, 'assistant', 'the plan is blue');

    expect(await rig.api('trigger/swap', {})).toMatchObject({ status: 200 });
    const resumed = await rig.served({ account: 'b' });
    expect(resumed.prompt).toMatch(/was lost.*the plan is blue/s);
    expect(rig.notices('SessionStalled')).toMatchObject([
      { session: 'lost', reason: 'transcript_lost' },
    ]);

    for (const name of ['unused', 'cleared']) {
      await rig.untilSession(name, { account: 'b', state: 'idle' });
    }
    expect(said(await rig.converse('unused', 'hello'))).toEqual(['hello']);
    const next = await rig.converse('cleared', 'again');
    expect(next).toMatchObject({ account: 'b', conversationId });
    expect(said(next).slice(-2)).toEqual([expect.stringMatching(/after the clear$/), 'again']);
    expect(said(next).join()).not.toContain('before the clear');
    expect(rig.stub.requests.filter(({ account }) => account === 'b')).toHaveLength(3);
  },
);

scenario(
  'a target that is not ready stops nothing; one that fails is rolled back, or passed over',
  {
    accounts: ['a', 'b', 'c', 'd'],
    prepare(rig) {
      rig.beforeEachLaunch(
        `case $CLAUDE_CONFIG_DIR in *-b) ${sayAndWait('b is broken')}; exit 1;; esac`,
      );
      const profile = join(rig.sandbox.accountHome('c'), '.claude.json');
      writeFileSync(profile, JSON.stringify({ hasCompletedOnboarding: true }));
    },
  },
  async (rig) => {
    const refusal = (words) => ({
      status: 409,
      body: { error: { message: expect.stringContaining(words) } },
    });
    const { conversationId } = await rig.converse('main', 'first');
    expect(await rig.noticed('AccountNeedsAttention')).toMatchObject({
      account: 'c',
      reason: 'not_ready',
    });
    const pid = await rig.pidOf('main');
    expect(await rig.api('trigger/swap', { account: 'c' })).toMatchObject(refusal('not trust'));
    expect(await rig.pidOf('main')).toBe(pid);

    expect(await rig.api('trigger/swap', { account: 'b' })).toMatchObject(refusal('b is broken'));
    await rig.untilSession('main', { account: 'a', state: 'idle' });
    expect(await rig.converse('main', 'second')).toMatchObject({ account: 'a', conversationId });
    expect(rig.notices('SwapFailed')).toMatchObject([{ to: 'c' }, { to: 'b' }]);

    rig.stub.setCondition('a', { kind: 'limit' });
    await rig.send('main', 'third');
    const onD = await rig.served({ account: 'd', conversationId });
    expect(said(onD)).toEqual(['first', 'second', 'third', expect.stringMatching(CONTINUE)]);
    await rig.noticed('SwapFired');
    expect(rig.swaps()).toEqual(['a>d limit']);
  },
);

scenario(
  'a swap can be cancelled in flight, and requests made during one merge into it',
  {
    prepare: (rig) =>
      rig.beforeEachLaunch(`case $CLAUDE_CONFIG_DIR in *-b) ${rig.gate().command};; esac`),
  },
  async (rig) => {
    const { conversationId } = await rig.converse('main', 'first');
    const cancelled = rig.api('trigger/swap', {});
    await rig.untilSwitcher('resuming');
    expect(await rig.api('swap/cancel', {})).toMatchObject({ status: 200 });
    expect(await cancelled).toMatchObject({ status: 409 });
    await rig.untilSession('main', { account: 'a', state: 'idle' });
    expect(await rig.converse('main', 'second')).toMatchObject({ account: 'a', conversationId });

    const requests = [{}, {}, { account: 'b' }].map((body) => rig.api('trigger/swap', body));
    await rig.untilSwitcher('resuming');
    expect(await rig.api('trigger/swap', { account: 'a' })).toMatchObject({ status: 409 });
    rig.gate().open();
    expect((await Promise.all(requests)).map(({ status }) => status)).toEqual([200, 200, 200]);
    const pid = await rig.pidOf('main');
    expect(await rig.api('trigger/swap', { account: 'b' })).toMatchObject({ status: 200 });
    expect(said(await rig.converse('main', 'third'))).toEqual(['first', 'second', 'third']);
    expect(await rig.pidOf('main')).toBe(pid);
    expect(rig.swaps()).toEqual(['a>b operator']);
  },
);
