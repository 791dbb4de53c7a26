// Every later version must pass this. See test/fixtures/release-0.1.0/README.md.
import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from '@jest/globals';
import type { Sandbox } from '../../scripts/sandbox/sandbox.js';
import { restoreReleasedHome } from './released-home.js';
import { DONE, scenario, tasksIn, type TaskRig } from './task-scenario.js';

const CONVERSATIONS = {
  limited: '07fcd56e-65a9-497a-aeb2-fa84bfabdd26',
  working: '293cdca2-6791-42a4-b7da-efd708ba9db2',
  ended: '1d16586f-54af-4213-94f3-af5be5c7c46c',
  own: 'c8231879-955f-424b-bf91-5e359b06ba65',
};

/** `api` is not listed, so its tasks that git tracks need a release. */
const config = ({ root, accountHome, projectPath }: Sandbox) => ({
  accounts: ['a', 'b'].map((name) => ({
    name,
    home: accountHome(name),
    limits: { hourly_msgs: 1000, weekly_msgs: 10_000 },
  })),
  pool: {
    shared_projects_dir: root,
    projects: ['web', 'docs'].map((name) => ({ name, path: projectPath(name) })),
    dedicated: [{ name: 'own', project: 'web' }],
  },
});

const read = (...path: string[]) => readFileSync(join(...path), 'utf8');

async function expectTasksFinishOnce(rig: TaskRig) {
  for (const [project, id] of [
    ['api', 'limited'],
    ['web', 'working'],
  ] as const) {
    const conversationId = CONVERSATIONS[id];
    expect(await rig.untilFiled(project, id)).toMatchObject({
      ...{ status: 'done', accounts: ['a', 'b'] },
      ...{ conversationId, resumedFromCheckpoint: false },
    });
    expect(rig.requestsOf(id)).toMatchObject([{ account: 'b', conversationId }]);
    const [request] = rig.requestsOf(id);
    expect(tasksIn(request)).toEqual([id]);
    expect(request.turns).toContainEqual({ role: 'toolResult', text: `step of ${id}` });
  }
  expect(await rig.untilFiled('docs', 'ended')).toMatchObject({
    ...{ status: 'done', accounts: ['a'], conversationId: CONVERSATIONS.ended },
    finalMessage: expect.stringContaining('Finished while the daemon was down.'),
  });
  expect(await rig.untilFiled('api', 'released')).toMatchObject({ status: 'done' });
  expect(rig.stub.requests.flatMap(tasksIn).sort()).toEqual(['limited', 'released', 'working']);

  const tasksOf = (tray: string) =>
    ['api', 'web', 'docs']
      .flatMap((project) => rig.tray(project, tray))
      .filter((name) => !name.endsWith('.result.json'));
  expect(tasksOf('done')).toEqual(
    ['limited', 'released', 'earlier', 'working', 'ended'].map((id) => `${id}.md`),
  );
  expect(tasksOf('failed')).toEqual(['hopeless.md']);
  expect(tasksOf('inbox')).toEqual(['unreleased.md']);
}

async function expectHistoryIsWhole(rig: TaskRig) {
  const get = async (path: string) => (await rig.api(path)).body;
  const completed = await rig.until('the last task is in the history', async () => {
    const events = await get('events?type=TaskCompleted');
    return events.some(({ task }) => task === 'released') && events.map(({ task }) => task);
  });
  expect(completed.sort()).toEqual(['earlier', 'ended', 'limited', 'released', 'working']);
  expect((await get('events')).slice(0, 8)).toMatchObject([
    ...['earlier', 'hopeless'].map((task) => ({ type: 'TaskDispatched', task })),
    { type: 'TaskCompleted', task: 'earlier', durationMs: 4231 },
    { type: 'TaskFailed', task: 'hopeless', reason: 'it cannot be done' },
    ...['limited', 'working', 'ended'].map((task) => ({ type: 'TaskDispatched', task })),
    { id: 8, type: 'SwapRequested', from: 'a', to: 'b' },
  ]);
  expect(await get('usage')).toContainEqual(
    expect.objectContaining({ account: 'a', usage5h: 0.2, usageWeek: 0.4 }),
  );
}

scenario(
  'the state folder and queue of release 0.1.0, killed in mid-swap, are taken over',
  { projects: ['api', 'web', 'docs'], config, stopped: true },
  async (rig) => {
    const { root, env, projectPath } = rig.sandbox;
    restoreReleasedHome(root);
    const track = 'git init -q && git add -f .agent-queue/inbox/*released.md';
    execFileSync('sh', ['-c', track], { cwd: projectPath('api'), env });
    const oldState = read(rig.stateDir, 'state.json');
    const oldResults = {
      earlier: JSON.parse(read(rig.queue('web', 'done', 'earlier.result.json'))),
      hopeless: JSON.parse(read(rig.queue('docs', 'failed', 'hopeless.result.json'))),
    };
    const folder = join(rig.stateDir, 'checkpoints');
    const oldCopies = readdirSync(folder, { recursive: true, encoding: 'utf8' })
      .filter((name) => name.endsWith('.json'))
      .map((name) => JSON.parse(read(folder, name)))
      .sort((one, other) => one.ts - other.ts);
    for (const id of ['limited', 'working', 'released']) rig.script(id, () => DONE);
    await rig.start();

    await expectTasksFinishOnce(rig);
    await rig.untilNotice('SwapFired');
    expect(rig.notices('SwapFired')).toMatchObject([{ from: 'a', to: 'b', reason: 'limit' }]);
    await rig.until('the swap is over', async () => (await rig.status()).swap.state === 'normal');
    expect((await rig.api('accounts')).body).toMatchObject([
      { state: 'exhausted' },
      { state: 'available', active: true },
    ]);

    await rig.untilSession('own', { state: 'idle', account: 'b' });
    await rig.prompt('own', 'SAY:again');
    const again = await rig.until('own is asked again', () =>
      rig.stub.requests.find(({ conversationId }) => conversationId === CONVERSATIONS.own),
    );
    expect(again.turns.map(({ text }) => text)).toEqual(['SAY:noted', 'noted', 'SAY:again']);

    await expectHistoryIsWhole(rig);
    for (const [id, result] of Object.entries(oldResults))
      expect((await rig.api(`tasks/${id}`)).body).toMatchObject({ text: `Do ${id}.\n`, result });
    expect(oldCopies).toHaveLength(5);
    for (const [index, { version, ts, ...copy }] of oldCopies.entries()) {
      const { body } = await rig.api(`checkpoints/${index + 1}`);
      expect(version).toBe(1);
      expect(body).toMatchObject({ ...copy, at: new Date(ts).toISOString() });
    }
    expect(read(rig.stateDir, 'state.json.v1.bak')).toBe(oldState);
    expect(rig.log.filter(({ level }) => level === 'error')).toEqual([]);
  },
);
