import { describe, expect, it } from '@jest/globals';
import { createTaskDesk } from '../../../services/queue/task-desk.js';
import { taskDetailSchema, taskListSchema } from '../../../services/queue/task-schemas.js';
import { API, ended, queueWorld } from './queue-world.js';

async function busyWorld() {
  const world = queueWorld();
  await world.queue.file(ended(await world.start('old', '---\ntags: UI\n---\nOld')));
  world.clock.now += 1000;
  await world.queue.file(ended(await world.start('broke'), 'failed'));
  await world.start('busy');
  world.drop('next.md', '---\ntags: ui\n---\nNext', '/src/web/.agent-queue');
  await world.plan({ closedBecause: 'no quota' });
  return world;
}

describe('listing', () => {
  it('shows running, waiting and finished tasks, and filters them', async () => {
    const { desk } = await busyWorld();
    expect(taskListSchema.parse(await desk.list())).toMatchObject([
      { id: 'busy', state: 'running', session: 's0', startedAt: '2030-01-01T00:00:00.000Z' },
      { id: 'next', state: 'waiting', project: 'web', waitingBecause: 'no quota', title: 'Next' },
      { id: 'broke', state: 'failed', reason: 'tests fail' },
      { id: 'old', state: 'done', finishedAt: '2030-01-01T00:01:00.000Z' },
    ]);
    const ids = async (filter: object) => (await desk.list(filter)).map(({ id }) => id);
    expect(await ids({ tag: 'Ui' })).toEqual(['next', 'old']);
    expect(await ids({ state: 'failed' })).toEqual(['broke']);
    expect(await ids({ project: 'api', limit: 2 })).toEqual(['busy', 'broke']);
    await expect(ids({ state: 'gone' })).rejects.toMatchObject({ code: 'invalid' });
  });

  it('changes nothing on disk with no daemon', async () => {
    const { another, drop, calls } = queueWorld();
    drop('bad.md', '---js\n---\nx');
    drop('good.md');
    const tasks = await createTaskDesk(another({ inboxWatcher: undefined })).list();
    expect(tasks.map(({ waitingBecause }) => waitingBecause)).toEqual([
      expect.stringMatching(/^it cannot be run: line 1/),
      'the daemon is not running',
    ]);
    expect(calls.filter((call) => !/^(l?stat|list|realPath|read)/.test(call))).toEqual([]);
  });
});

describe('showing', () => {
  it('gives the text and the result, by any of its names', async () => {
    const { desk } = await busyWorld();
    for (const id of ['broke', 'broke.md', 'api:broke']) {
      const task = taskDetailSchema.parse(await desk.show({ id }));
      expect(task).toMatchObject({ text: 'Do it.', result: { finalMessage: 'Bye' } });
    }
  });

  it('asks which project is meant', async () => {
    const { desk, drop } = await busyWorld();
    drop('next.md');
    await expect(desk.show({ id: 'next' })).rejects.toThrow('Name one: api, web');
    await expect(desk.show({ id: 'none' })).rejects.toMatchObject({ code: 'not_found' });
  });

  it('reaches nothing outside a queue', async () => {
    const { desk, files } = queueWorld();
    files.put('/src/api/secret.md', 'Secret');
    files.putFolder(`${API}/done`);
    await files.pointSymlink(`${API}/done/link.md`, '/src/api/secret.md');
    expect((await desk.show({ id: 'link' })).text).toBeNull();
    await expect(desk.retry({ id: 'link' })).rejects.toThrow('plain file');
    for (const id of ['../../secret', 'api:../../secret', '..', 'a\0']) {
      await expect(desk.show({ id })).rejects.toMatchObject({ code: 'invalid' });
      await expect(desk.add({ id, project: 'api', text: 'x' })).rejects.toThrow("a task's id");
    }
    await expect(desk.list({ project: '../src' })).rejects.toMatchObject({ code: 'not_found' });
  });
});

describe('adding', () => {
  it('makes a free id from the title, and the task starts at once', async () => {
    const { desk, files, picked, onChange } = queueWorld();
    files.put(`${API}/done/fix-the-cafe-now.md`, 'x');
    const add = () => desk.add({ project: 'api', text: '# Fix the "café" $(now)\r\n' });
    const ids = (await Promise.all([add(), add()])).map(({ id }) => id);
    expect(ids).toEqual(['fix-the-cafe-now-2', 'fix-the-cafe-now-3']);
    expect(files.get(`${API}/inbox/${ids[0]}.md`)).toBe('# Fix the "café" $(now)\r\n');
    expect(onChange).toHaveBeenCalled();
    expect(await picked()).toEqual(ids);
  });

  it("lays its fields over the text's own, and needs no name for the only project", async () => {
    const { desk } = queueWorld({ pool: { projects: [{ name: 'api', path: '/src/api' }] } });
    const text = '---\nPriority: low\ntags: a, b\n---\nBody';
    expect(
      await desk.add({ text, title: '修复', priority: 'HIGH', dependsOn: ['001'] }),
    ).toMatchObject({
      ...{ id: 'task', title: '修复', priority: 'high', tags: ['a', 'b'] },
      waitingBecause: 'it depends on 001, which does not exist',
    });
  });

  it.each([
    [{ text: ' ' }, 'invalid', 'no text'],
    [{ priority: 'asap' }, 'invalid', 'added: priority cannot be "asap"'],
    [{ text: '---\ntimeout: soon\n---\nx', title: 'T' }, 'invalid', 'line 2: timeout'],
    [{ text: 'x'.repeat(1024 * 1024 + 1) }, 'invalid', 'over 1 MB'],
    [{ project: undefined }, 'invalid', 'api, web'],
    [{ id: 'busy' }, 'conflict', 'already has'],
    [{ id: 'next', project: 'web' }, 'conflict', 'already has'],
  ])('writes nothing for bad input %#', async (input, code, cause) => {
    const { desk, tree } = await busyWorld();
    const before = tree('/src');
    await expect(desk.add({ text: 'x', project: 'api', ...input })).rejects.toMatchObject({
      code,
      message: expect.stringContaining(cause),
    });
    expect(tree('/src')).toEqual(before);
  });
});

describe('retrying and cancelling', () => {
  it.each(['broke', 'old'])('runs %s again', async (id) => {
    const { desk, picked, tree } = await busyWorld();
    expect(await desk.retry({ id })).toMatchObject({ state: 'waiting', result: null });
    expect(Object.keys(tree()).filter((path) => path.includes(id))).toEqual([`inbox/${id}.md`]);
    expect(await picked()).toContain(id);
  });

  it('fails a waiting task, and leaves a running one to its machine', async () => {
    const { desk, picked } = await busyWorld();
    expect(await desk.cancel({ id: 'next' })).toMatchObject({
      state: 'failed',
      reason: 'cancelled',
    });
    expect(await desk.cancel({ id: 'busy' })).toMatchObject({ state: 'running' });
    expect(await picked()).toEqual([]);
  });

  it('refuses what makes no sense', async () => {
    const { desk, files } = await busyWorld();
    const conflict = { code: 'conflict' };
    await expect(desk.retry({ id: 'busy' })).rejects.toMatchObject(conflict);
    await expect(desk.retry({ id: 'next' })).rejects.toMatchObject(conflict);
    await expect(desk.cancel({ id: 'old' })).rejects.toMatchObject(conflict);
    files.put(`${API}/failed/bad.md`, '---\npriority: asap\n---\nx');
    await expect(desk.retry({ id: 'bad' })).rejects.toThrow('line 2: priority');
  });
});
