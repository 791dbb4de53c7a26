import { afterEach, beforeEach, describe, expect, it } from '@jest/globals';
import { execFileSync } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInboxWatcher, type InboxChange } from '../../../adapters/files/inbox-watcher.js';
import { createProcesses } from '../../../adapters/linux/linux-processes.js';
import { createNodeFiles } from '../../../adapters/files/node-files.js';
import { createTaskQueue } from '../../../services/queue/file-queue.js';
import { createTaskCommands } from '../../../services/queue/task-commands.js';
import { until } from '../../support/until.js';
import { configOf, ended, quietLog, request, started } from './queue-rig.js';

let root: string;
let project: string;
let inbox: string;

beforeEach(() => {
  root = fs.mkdtempSync(join(tmpdir(), 'queue-'));
  project = join(root, 'shared', `-a "b" #c; $(d) [e]*`);
  inbox = join(project, '.agent-queue', 'inbox');
  fs.mkdirSync(inbox, { recursive: true });
});
afterEach(() => fs.rmSync(root, { recursive: true }));

function realQueue(PATH = process.env.PATH) {
  const pool = { shared_projects_dir: join(root, 'shared') };
  const config = configOf({ state_dir: join(root, 'state'), pool });
  // Time passes only when a plan asks for it.
  let now = Date.now() + 3_600_000;
  const queue = createTaskQueue({
    ...{ files: createNodeFiles(), processes: createProcesses(), config: () => config },
    ...{ env: { PATH, HOME: root }, now: () => now, newId: randomUUID, log: quietLog() },
  });
  const commands = createTaskCommands(queue);
  const picks = async () => {
    const { replanAt } = await queue.plan(request({ rescan: true }));
    now = replanAt ?? now;
    return (await queue.plan(request())).picks;
  };
  const why = async (id: string) => (await commands.show({ id })).waitingBecause;
  return { queue, commands, picks, why };
}

const put = (name: string, text = 'Do it.') => fs.writeFileSync(join(inbox, name), text);
const git = (...args: string[]) =>
  execFileSync('git', args, { cwd: project, env: { PATH: process.env.PATH }, stdio: 'pipe' });

it("keeps the queue out of an agent's git commands, unless the operator says otherwise", async () => {
  const { queue, picks } = realQueue();
  git('init');
  for (const name of ['a.md', 'b.md']) put(name);
  await queue.claim(started((await picks())[0]!));
  git('clean', '-fd');
  git('add', '-A');
  expect(fs.readdirSync(inbox)).toEqual(['a.md.dispatch-meta', 'a.md.dispatched', 'b.md']);
  expect(String(git('ls-files'))).toBe('');

  fs.writeFileSync(join(inbox, '../.gitignore'), '');
  await queue.claim(started((await picks())[0]!));
  git('add', '-A');
  expect(String(git('ls-files'))).toContain('b.md.dispatched');
});

describe('the inbox watcher', () => {
  it('tells a move from a write, and outlives its folder being made again', async () => {
    const changes: InboxChange[] = [];
    const errors: Error[] = [];
    const stop = createInboxWatcher().watch(
      inbox,
      (change) => changes.push(change),
      (error) => errors.push(error),
    );
    const hows = (name: string | null) => changes.filter((c) => c.name === name).map((c) => c.how);
    try {
      await until('the watch', () => hows(null).length);
      fs.writeFileSync(join(root, 'whole'), 'x');
      fs.renameSync(join(root, 'whole'), join(inbox, 'renamed.md'));
      await createNodeFiles().create(join(inbox, 'linked.md'), 'x');
      put('written.md');
      await until('the write', () => hows('written.md').includes('written'));
      expect([hows('renamed.md'), hows('linked.md')]).toEqual([['moved'], ['moved']]);

      fs.rmSync(inbox, { recursive: true });
      fs.mkdirSync(inbox);
      await until('the new folder to be watched', () => (put('again.md'), hows('again.md').length));
      expect(errors).toEqual([]);
    } finally {
      stop();
    }
  });
});

describe('an inbox on disk', () => {
  it('runs no symlink, pipe, folder or open file', async () => {
    const { picks, why } = realQueue();
    fs.writeFileSync(join(root, 'secret'), 'Secret');
    fs.symlinkSync(join(root, 'secret'), join(inbox, 'link.md'));
    execFileSync('mkfifo', [join(inbox, 'pipe.md')]);
    fs.mkdirSync(join(inbox, 'folder.md'));
    const writer = fs.openSync(join(inbox, 'open.md'), 'w');
    fs.writeSync(writer, 'Half');
    expect(await picks()).toEqual([]);
    expect(await Promise.all(['link', 'pipe', 'folder', 'open'].map(why))).toEqual(
      ['symbolic link', 'pipe', 'a folder', 'open for writing'].map((s) =>
        expect.stringContaining(s),
      ),
    );
    fs.closeSync(writer);
    expect(await picks()).toMatchObject([{ id: 'open' }]);
  });
});

describe('a task that git tracks, in a discovered project', () => {
  beforeEach(() => {
    put('é "a".md');
    git('init');
    git('add', '.');
  });
  const id = 'é "a"';

  it('waits while untracked ones run, and runs nothing of the repository', async () => {
    const { picks, why } = realQueue();
    git('config', 'core.fsmonitor', `touch ${join(root, 'ran')}; false`);
    put('own.md');
    expect(await picks()).toMatchObject([{ id: 'own' }]);
    expect(await why(id)).toMatch(/^git tracks it/);
    expect(fs.existsSync(join(root, 'ran'))).toBe(false);
  });

  it('is released for one run of the content that was read', async () => {
    await realQueue().commands.retry({ id });
    const { queue, commands, picks } = realQueue();
    expect(await picks()).toMatchObject([{ id }]);
    put(`${id}.md`, 'Changed by a pull.');
    expect(await picks()).toEqual([]);
    await commands.retry({ id });
    const task = started((await picks())[0]!);
    await queue.claim(task);
    await queue.file(ended(task));
    put(`${id}.md`, 'Changed by a pull.');
    expect(await picks()).toEqual([]);
  });

  it('is not taken for our own claim when its marker is tracked too', async () => {
    const { queue, picks } = realQueue();
    put('own.md');
    await queue.claim(started((await picks())[0]!));
    expect(await queue.claims()).toMatchObject([{ task: { id: 'own' } }]);
    git('add', '--force', '.');
    expect(await queue.claims()).toMatchObject([{ task: null }]);
  });

  it('may be any file while git is missing or in the middle of a checkout', async () => {
    put('own.md');
    const blind = realQueue(root);
    expect(await blind.picks()).toEqual([]);
    expect(await blind.why('own')).toMatch(/^git cannot tell/);

    const { picks } = realQueue();
    fs.writeFileSync(join(project, '.git', 'index.lock'), '');
    expect(await picks()).toEqual([]);
    fs.rmSync(join(project, '.git', 'index.lock'));
    expect(await picks()).toMatchObject([{ id: 'own' }]);
  });
});
