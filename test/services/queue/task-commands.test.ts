import { describe, expect, it } from '@jest/globals';
import { createTaskCommands } from '../../../services/queue/task-commands.js';
import { taskDetailSchema, taskListSchema } from '../../../services/queue/task-schemas.js';
import { API, ended, queueRig } from './queue-rig.js';

async function busyRig() {
  const adapters = queueRig();
  await adapters.queue.file(ended(await adapters.start('old', '---\ntags: UI\n---\nOld')));
  adapters.clock.now += 1000;
  await adapters.queue.file(ended(await adapters.start('broke'), 'failed'));
  await adapters.start('busy');
  adapters.drop('next.md', '---\ntags: ui\n---\nNext', '/src/web/.agent-queue');
  await adapters.plan({ closedBecause: 'no quota' });
  return adapters;
}

describe('listing', () => {
  it('shows running, waiting and finished tasks, and filters them', async () => {
    const { commands } = await busyRig();
    expect(taskListSchema.parse(await commands.list())).toMatchObject([
      { id: 'busy', state: 'running', session: 's0', startedAt: '2030-01-01T00:00:00.000Z' },
      { id: 'next', state: 'waiting', project: 'web', waitingBecause: 'no quota', title: 'Next' },
      { id: 'broke', state: 'failed', reason: 'tests fail' },
      { id: 'old', state: 'done', finishedAt: '2030-01-01T00:01:00.000Z' },
    ]);
    const ids = async (filter: object) => (await commands.list(filter)).map(({ id }) => id);
    expect(await ids({ tag: 'Ui' })).toEqual(['next', 'old']);
    expect(await ids({ state: 'failed' })).toEqual(['broke']);
    expect(await ids({ project: 'api', limit: 2 })).toEqual(['busy', 'broke']);
    await expect(ids({ state: 'gone' })).rejects.toMatchObject({ code: 'invalid' });
  });

  it('changes nothing on disk with no daemon', async () => {
    const { another, drop, calls } = queueRig();
    drop('bad.md', '---js\n---\nx');
    drop('good.md');
    const tasks = await createTaskCommands(another({ inboxWatcher: undefined })).list();
    expect(tasks.map(({ waitingBecause }) => waitingBecause)).toEqual([
      expect.stringMatching(/^it cannot be run: line 1/),
      'the daemon is not running',
    ]);
    expect(calls.filter((call) => !/^(l?stat|list|realPath|read)/.test(call))).toEqual([]);
  });
});

describe('showing', () => {
  it('gives the text and the result, by any of its names', async () => {
    const { commands } = await busyRig();
    for (const id of ['broke', 'broke.md', 'api:broke']) {
      const task = taskDetailSchema.parse(await commands.show({ id }));
      expect(task).toMatchObject({ text: 'Do it.', result: { finalMessage: 'Bye' } });
    }
  });

  it('asks which project is meant', async () => {
    const { commands, drop } = await busyRig();
    drop('next.md');
    await expect(commands.show({ id: 'next' })).rejects.toThrow('Name one: api, web');
    await expect(commands.show({ id: 'none' })).rejects.toMatchObject({ code: 'not_found' });
  });

  it('reaches nothing outside a queue', async () => {
    const { commands, files } = queueRig();
    files.put('/src/api/secret.md', 'Secret');
    files.putFolder(`${API}/done`);
    await files.pointSymlink(`${API}/done/link.md`, '/src/api/secret.md');
    expect((await commands.show({ id: 'link' })).text).toBeNull();
    await expect(commands.retry({ id: 'link' })).rejects.toThrow('plain file');
    for (const id of ['../../secret', 'api:../../secret', '..', 'a\0']) {
      await expect(commands.show({ id })).rejects.toMatchObject({ code: 'invalid' });
      await expect(commands.add({ id, project: 'api', text: 'x' })).rejects.toThrow("a task's id");
    }
    await expect(commands.list({ project: '../src' })).rejects.toMatchObject({ code: 'not_found' });
  });
});

describe('adding', () => {
  it('makes a free id from the title, and the task starts at once', async () => {
    const { commands, files, picked, onChange } = queueRig();
    files.put(`${API}/done/fix-the-cafe-now.md`, 'x');
    const add = () => commands.add({ project: 'api', text: '# Fix the "café" $(now)\r\n' });
    const ids = (await Promise.all([add(), add()])).map(({ id }) => id);
    expect(ids).toEqual(['fix-the-cafe-now-2', 'fix-the-cafe-now-3']);
    expect(files.get(`${API}/inbox/${ids[0]}.md`)).toBe('# Fix the "café" $(now)\r\n');
    expect(onChange).toHaveBeenCalled();
    expect(await picked()).toEqual(ids);
  });

  it("lays its fields over the text's own, and needs no name for the only project", async () => {
    const { commands } = queueRig({ pool: { projects: [{ name: 'api', path: '/src/api' }] } });
    const text = '---\nPriority: low\ntags: a, b\n---\nBody';
    expect(
      await commands.add({ text, title: '修复', priority: 'HIGH', dependsOn: ['001'] }),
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
    const { commands, tree } = await busyRig();
    const before = tree('/src');
    await expect(commands.add({ text: 'x', project: 'api', ...input })).rejects.toMatchObject({
      code,
      message: expect.stringContaining(cause),
    });
    expect(tree('/src')).toEqual(before);
  });
});

describe('retrying and cancelling', () => {
  it.each(['broke', 'old'])('runs %s again', async (id) => {
    const { commands, picked, tree } = await busyRig();
    expect(await commands.retry({ id })).toMatchObject({ state: 'waiting', result: null });
    expect(Object.keys(tree()).filter((path) => path.includes(id))).toEqual([`inbox/${id}.md`]);
    expect(await picked()).toContain(id);
  });

  it('fails a waiting task, and leaves a running one to its machine', async () => {
    const { commands, picked } = await busyRig();
    expect(await commands.cancel({ id: 'next' })).toMatchObject({
      state: 'failed',
      reason: 'cancelled',
    });
    expect(await commands.cancel({ id: 'busy' })).toMatchObject({ state: 'running' });
    expect(await picked()).toEqual([]);
  });

  it('refuses what makes no sense', async () => {
    const { commands, files } = await busyRig();
    const conflict = { code: 'conflict' };
    await expect(commands.retry({ id: 'busy' })).rejects.toMatchObject(conflict);
    await expect(commands.retry({ id: 'next' })).rejects.toMatchObject(conflict);
    await expect(commands.cancel({ id: 'old' })).rejects.toMatchObject(conflict);
    files.put(`${API}/failed/bad.md`, '---\npriority: asap\n---\nx');
    await expect(commands.retry({ id: 'bad' })).rejects.toThrow('line 2: priority');
  });
});
