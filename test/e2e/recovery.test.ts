import { expect } from '@jest/globals';
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { killServer } from '../../scripts/sandbox/private-tmux.js';
import { say, stall } from '../../scripts/stub/responder.js';
import { DONE, heldTurn, scenario, tasksIn, type TaskRig } from './task-scenario.js';
import { untilRecorded } from './transcripts.js';

const panes = (rig: TaskRig) => rig.sandbox.tmux('list-panes', '-a', '-F', '#S #{pane_pid}');

function untilSpooled(rig: TaskRig, hook: string) {
  const spool = join(rig.stateDir, 'spool');
  return rig.until(`${hook} is spooled`, () =>
    readdirSync(spool).some((name) =>
      readFileSync(join(spool, name), 'utf8').includes(`"${hook}"`),
    ),
  );
}

scenario(
  'a restart adopts the live sessions and acts on what they did meanwhile',
  { projects: ['api', 'web', 'docs'] },
  async (rig) => {
    const turns = { ends: heldTurn(), limited: heldTurn({ kind: 'limit' }), lasts: heldTurn() };
    rig.give('api', 'lasts', turns.lasts);
    await rig.untilRequest('lasts');
    rig.give('web', 'ends', turns.ends);
    rig.give('docs', 'limited', ({ account }) => (account === 'a' ? turns.limited() : DONE));
    await Promise.all([rig.untilRequest('ends'), rig.untilRequest('limited')]);

    const second = await rig.cli([]);
    expect(second.code).toBe(1);
    expect(second.stderr).toContain(`(pid ${rig.daemon!.pid}) is running on ${rig.stateDir}`);

    const before = await panes(rig);
    expect(await rig.stop()).toBe(0);
    await rig.start();
    await rig.untilSession('ccl-auto-0', { state: 'working' });
    await rig.stop('SIGKILL');
    turns.ends.release();
    turns.limited.release();
    await Promise.all([untilSpooled(rig, 'Stop'), untilSpooled(rig, 'StopFailure')]);
    expect(await panes(rig)).toBe(before);

    await rig.start();
    expect(await rig.untilFiled('web', 'ends')).toMatchObject({ status: 'done', attempts: 1 });
    expect(await rig.untilFiled('docs', 'limited')).toMatchObject({ accounts: ['a', 'b'] });
    turns.lasts.release();
    expect(await rig.untilFiled('api', 'lasts')).toMatchObject({ status: 'done', accounts: ['a'] });
    expect(Object.keys(turns).map((id) => rig.requestsOf(id).length)).toEqual([1, 2, 1]);
  },
);

scenario(
  'after a reboot every conversation is resumed, on the account that was active',
  { sessions: ['own'], config: { dispatcher: { max_attempts: 1 } } },
  async (rig) => {
    rig.stub.setCondition('a', { kind: 'limit' });
    rig.give('api', 'long', stall);
    const { conversationId } = await rig.untilRequest('long', 2);
    await rig.untilSession('own', { state: 'idle', account: 'b' });
    await rig.prompt('own', 'SAY:noted');
    const lastOfOwn = () => rig.stub.requests.findLast((it) => tasksIn(it).length === 0);
    await rig.until('it has answered', async () => (await rig.pane('own')).includes('● noted'));
    await rig.untilSession('own', { state: 'idle' });
    const earlier = lastOfOwn()!;
    await untilRecorded(rig, earlier, 'assistant', 'noted');

    await rig.stop('SIGKILL');
    await killServer(rig.sandbox.tmux);
    rig.script('long', () => DONE);
    await rig.start();

    expect(await rig.untilFiled('api', 'long')).toMatchObject({ status: 'done', conversationId });
    expect(rig.requestsOf('long').map(({ account }) => account)).toEqual(['a', 'b', 'b']);
    expect(await rig.account('a')).toMatchObject({ state: 'exhausted' });
    await rig.prompt('own', 'SAY:again');
    await rig.until('it is asked again', () => lastOfOwn() !== earlier);
    expect(lastOfOwn()).toMatchObject({ account: 'b', conversationId: earlier.conversationId });
    expect(lastOfOwn()!.turns.map(({ text }) => text)).toEqual(['SAY:noted', 'noted', 'SAY:again']);
  },
);

scenario(
  'a damaged state.json and database are set aside, and the tasks at work finish once',
  { projects: ['api', 'web'], sessions: ['own'] },
  async (rig) => {
    const turn = heldTurn();
    const forOwn = '---\nsession: own\n---\nDo it.';
    rig.give('api', 'earlier', () => say('TASK-FAILED: an old verdict'), forOwn);
    await rig.untilFiled('api', 'earlier');
    rig.give('api', 'personal', turn, forOwn);
    rig.give('web', 'pooled', turn);
    await Promise.all([rig.untilRequest('personal'), rig.untilRequest('pooled')]);
    await rig.until(
      'only state.json knows of their turns',
      () => readdirSync(join(rig.stateDir, 'spool')).length === 0,
    );
    const before = await panes(rig);
    await rig.stop();

    const damage = { 'state.json': '{"version": 1, "sess', 'checkpoints.db': 'junk '.repeat(2000) };
    for (const [name, junk] of Object.entries(damage))
      writeFileSync(join(rig.stateDir, name), junk);
    rmSync(join(rig.stateDir, 'checkpoints.db-wal'), { force: true });
    await rig.start();
    for (const [name, junk] of Object.entries(damage)) {
      const { message } = await rig.untilLogged(new RegExp(`${name} was damaged`));
      expect(readFileSync(/kept as (\S+)\. /.exec(message)![1]!, 'utf8')).toBe(junk);
    }
    await rig.untilSession('own', { state: 'working' });
    expect(await panes(rig)).toBe(before);

    turn.release();
    for (const [project, id] of [
      ['web', 'pooled'],
      ['api', 'personal'],
    ] as const) {
      expect(await rig.untilFiled(project, id)).toMatchObject({ status: 'done', accounts: ['a'] });
      expect(rig.requestsOf(id)).toHaveLength(1);
    }
  },
);
