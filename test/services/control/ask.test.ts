import { describe, expect, it } from '@jest/globals';
import { HOUR, isoTime, MINUTE } from '../../../machines/time.js';
import { ask } from '../../../services/control/ask.js';
import { OPERATIONS } from '../../../services/control/operations.js';
import {
  createFakeDaemon,
  PROJECT,
  startFakeDaemon,
  untilSwapping,
  type FakeDaemon,
} from '../../server/fake-daemon.js';
import { until } from '../../support/until.js';

/** Also holds the answer to the operation's published schema, with no field to spare. */
const asker =
  ({ system }: FakeDaemon) =>
  async (name, input = {}, hasToken = true) => {
    const output = await ask(system, name, input, { hasToken });
    expect(OPERATIONS[name].output.parse(output)).toEqual(output);
    return output;
  };

async function start(config?: object) {
  const daemon = await startFakeDaemon({ config });
  return { daemon, run: asker(daemon) };
}

const refusal = (code: string, message: string) => ({
  code,
  message: expect.stringContaining(message),
});

describe('the status', () => {
  it('shows usage until its window resets, and null after', async () => {
    const { daemon, run } = await start();
    const week = { used: 0.25, resetsAt: Date.now() + 24 * HOUR };
    daemon.seeUsage('a', { fiveHour: { used: 0.5, resetsAt: Date.now() - 1 }, week });
    daemon.seeUsage('b', { fiveHour: { used: 0.5, resetsAt: Date.now() + 300 }, week: null });

    expect((await run('list_accounts'))[0]).toMatchObject({
      ...{ name: 'a', active: true, usage5h: null, usageWeek: 0.25, usageSource: 'reported' },
      resetsAt: isoTime(week.resetsAt),
    });
    await until('it expires', async () => (await run('list_accounts'))[1].usage5h === null);
    expect((await run('list_accounts'))[1]).toMatchObject({ usageSource: null, resetsAt: null });
  });

  it('says when work resumes, and keeps the evidence text for those with the token', async () => {
    const { daemon, run } = await start({ swap: { mode: 'wait' } });
    const resetAt = Date.now() + HOUR;
    daemon.seeLimit('a', resetAt);

    expect(await run('session_status')).toMatchObject({
      swap: { state: 'waiting', resumesAt: isoTime(resetAt) },
      dispatcher: { closedBecause: expect.stringContaining('no quota') },
    });
    expect((await run('quota_status')).accounts[0]).toMatchObject({
      state: 'exhausted',
      resetsAt: isoTime(resetAt),
      evidence: { source: 'hook', pattern: 'a-rule', snippet: 'words from a pane' },
    });
    for (const [name, { access }] of Object.entries(OPERATIONS)) {
      if (access === 'open')
        expect(JSON.stringify(await run(name, {}, false))).not.toMatch(/words/);
    }
  });

  it('shows the swap that is asked for, which a cancel declines', async () => {
    const { daemon, run } = await start({ swap: { mode: 'ask' } });
    daemon.seeLimit('a', Date.now() + HOUR);
    expect((await run('session_status')).swap.proposal).toEqual({ to: 'b', reason: 'limit' });
    expect(await run('cancel_swap')).toEqual({ activeAccount: 'a' });
    expect((await run('session_status')).swap).toMatchObject({ state: 'waiting', proposal: null });
  });
});

describe('a swap', () => {
  it('is one swap for twenty requests, and starts the cooldown', async () => {
    const { run } = await start();
    const results = await Promise.all(Array.from({ length: 20 }, () => run('trigger_swap')));
    for (const result of results) expect(result).toMatchObject({ from: 'a', to: 'b' });

    const { count, lastSwapAt } = (await run('session_status')).swap;
    expect(count).toBe(1);
    expect((await run('quota_status')).cooldown).toEqual({
      active: true,
      until: isoTime(Date.parse(lastSwapAt) + 5 * MINUTE),
    });
    expect(await run('trigger_swap', { account: 'b' })).toMatchObject({ swapped: false });
  });

  it('shows while in flight, and is refused to its caller when cancelled', async () => {
    const { daemon, run } = await start();
    daemon.holdLogins();
    const swap = run('trigger_swap', { account: 'c' }).catch((error) => error);
    await untilSwapping(daemon);
    expect((await run('session_status')).swap.inFlight).toMatchObject({ from: 'a', to: 'c' });
    expect(await run('cancel_swap')).toEqual({ activeAccount: 'a' });
    expect(await swap).toMatchObject({ code: 'conflict' });
  });

  it('follows pause, resume and clear', async () => {
    const { daemon, run } = await start();
    expect(await run('pause_account', { name: 'b' })).toMatchObject({ state: 'paused' });
    await expect(run('trigger_swap', { account: 'b' })).rejects.toMatchObject(
      refusal('conflict', 'account resume b'),
    );
    expect(await run('resume_account', { name: 'b' })).toMatchObject({ state: 'available' });
    daemon.seeLimit('b', Date.now() + HOUR);
    expect((await run('list_accounts'))[1].state).toBe('exhausted');
    expect(await run('clear_account', { name: 'b' })).toMatchObject({ state: 'available' });
  });
});

it('names what exists when a name is unknown, and what it takes when a field is', async () => {
  const { run } = await start();
  const accounts = refusal('not_found', 'The accounts are: a, b, c.');
  for (const [name, input, expected] of [
    ['trigger_swap', { account: 'z' }, accounts],
    ['pause_account', { name: '__proto__' }, accounts],
    ['restart_session', { name: 'z' }, refusal('not_found', 'The sessions are: none.')],
    ['read_pane', { name: 'z' }, refusal('not_found', 'There is no session "z"')],
    ['show_checkpoint', { id: 7 }, refusal('not_found', 'no checkpoint 7')],
    ['trigger_swap', { acount: 'b' }, refusal('invalid', 'takes: account, force')],
    ['trigger_swap', { force: 'no' }, refusal('invalid', 'force: ')],
  ] as const) {
    await expect(run(name, input)).rejects.toMatchObject(expected);
  }
});

describe('a task', () => {
  it('is added, counted, cancelled and retried', async () => {
    const { run } = await start();
    const { id } = await run('add_task', { text: 'Mend the parser' });
    await until('it is counted', async () => (await run('trigger_dispatch')).waiting === 1);
    expect(await run('cancel_task', { id })).toMatchObject({ state: 'failed' });
    expect(await run('retry_task', { id })).toMatchObject({ state: 'waiting' });
    expect(await run('list_tasks')).toMatchObject([{ id, title: 'Mend the parser' }]);
    expect(await run('show_task', { id })).toMatchObject({ text: 'Mend the parser' });
  });

  it('is not reported as cancelled when something else dispatched it', async () => {
    const { daemon, run } = await start();
    daemon.files.put(`${PROJECT}/.agent-queue/inbox/theirs.md.dispatched`, 'Theirs');
    await expect(run('cancel_task', { id: 'theirs' })).rejects.toMatchObject(
      refusal('conflict', 'this daemon does not run it'),
    );
  });
});

it('reads a pane without its escapes, and will not restart a session at rest', async () => {
  const { daemon, run } = await start({ pool: { autonomous: { min: 1 } } });
  const name = 'ccl-auto-0';
  const terminal = await until('it has a pane', () => daemon.adapters.tmux.terminal(name));
  terminal.screen = '\x1b[1mbold\x1b[0m  \n\x1b]8;;https://x\x07link\x1b]8;;\x07\n\n';
  expect((await run('read_pane', { name })).text).toBe('bold\nlink');
  expect((await run('session_status')).pool).toEqual({ min: 1, max: 4, size: 1, busy: 0 });
  await expect(run('restart_session', { name })).rejects.toMatchObject(
    refusal('conflict', 'runs no Claude Code'),
  );
});

describe('the history', () => {
  it('pages and filters events', async () => {
    const { daemon, run } = await start();
    for (const word of ['one', 'two', 'three']) daemon.raise(word);
    daemon.raise('four', 'TaskFailed');
    const words = async (input) => (await run('list_events', input)).map((it) => it.message);
    expect(await words({ limit: 2 })).toEqual(['three', 'four']);
    expect(await words({ after: 1, limit: 2 })).toEqual(['two', 'three']);
    expect(await words({ type: 'TaskFailed' })).toEqual(['four']);
  });

  it("thins each account's usage, keeping its first and last sample", async () => {
    const { daemon, run } = await start();
    const add = (account, ts, usage5h) =>
      daemon.adapters.database.addUsageSample({ account, ts, usage5h, usageWeek: null });
    const now = Date.now();
    add('a', now - 48 * HOUR, 0.9);
    for (let step = 0; step <= 1000; step += 1) add('a', now - HOUR + step, step / 1000);
    add('b', now, 0.3);
    const samples = await run('usage_history', { points: 3 });
    expect(samples.map((it) => `${it.account} ${it.usage5h}`)).toEqual([
      'a 0',
      'a 0.5',
      'a 1',
      'b 0.3',
    ]);
  });
});

describe('a wait', () => {
  it('lasts until the daemon runs', async () => {
    const daemon = createFakeDaemon();
    const release = daemon.holdLogins();
    daemon.system.root.start();
    const status = asker(daemon)('session_status');
    release();
    expect(await status).toMatchObject({ activeAccount: 'a' });
  });

  it('is refused when the daemon stops before it ran', async () => {
    const daemon = createFakeDaemon();
    daemon.holdLogins();
    daemon.system.root.start();
    const status = asker(daemon)('session_status').catch((error) => error);
    await daemon.stop();
    expect(await status).toMatchObject(refusal('unavailable', 'stopping'));
  });

  it('ends at its timeout, and the swap goes on', async () => {
    const { daemon, run } = await start();
    const release = daemon.holdLogins();
    const earlier = new Set(daemon.timers.values());
    const swap = run('trigger_swap');
    [...daemon.timers.values()]
      .find((it) => !earlier.has(it) && it.delayMs === 10 * MINUTE)!
      .fire();
    await expect(swap).rejects.toMatchObject(refusal('unavailable', 'no answer in 600 s'));
    release();
    await until('it swaps', async () => (await run('session_status')).swap.count === 1);
  });

  it('ends with the daemon, and leaves no timer', async () => {
    const { daemon, run } = await start({ shutdown: { swap_deadline: '100ms' } });
    daemon.holdLogins();
    const swap = run('trigger_swap').catch((error) => error);
    await daemon.stop();
    expect(await swap).toMatchObject(refusal('unavailable', 'stopping'));
    expect([...daemon.timers.values()]).toEqual([]);
  });
});
