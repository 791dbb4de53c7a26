// What a real agent, or a project's own settings, may do in the middle of the daemon's work.
import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from '@jest/globals';
import { bash, say, type Reply } from '../../scripts/stub/responder.js';
import { scenario, type Stage } from './scenario.js';

function git(rig: Stage, ...args: string[]) {
  const who = ['-c', 'user.name=op', '-c', 'user.email=op@example.com'];
  execFileSync('git', [...who, ...args], { cwd: rig.sandbox.projectPath('api'), env: rig.env });
}

function makeRepository(rig: Stage) {
  git(rig, 'init', '--initial-branch=main');
  git(rig, 'commit', '--allow-empty', '-m', 'Begin');
}

function play(rig: Stage, ...replies: Reply[]) {
  rig.stub.responder = () => replies.shift() ?? say('TASK-DONE');
}

async function resultOf(rig: Stage, project: string, id: string) {
  const path = rig.queue(project, 'done', `${id}.result.json`);
  await rig.until(`${id} is done`, () => existsSync(path));
  return JSON.parse(readFileSync(path, 'utf8'));
}

scenario(
  'a conversation that entered a worktree goes on there after a swap',
  { sessions: {}, prepare: makeRepository },
  async (rig) => {
    play(
      rig,
      { kind: 'tool', name: 'EnterWorktree', input: { name: 'side' } },
      bash('true'),
      { kind: 'limit' },
      bash('pwd'),
    );
    rig.addTask('api', 'fix');

    const result = await resultOf(rig, 'api', 'fix');
    const [first, last] = [rig.stub.requests[0]!, rig.stub.requests.at(-1)!];
    expect(result).toMatchObject({ accounts: ['a', 'b'], resumedFromCheckpoint: false });
    expect(last).toMatchObject({ account: 'b', conversationId: first.conversationId });
    expect(JSON.stringify(last.toolResults)).toContain('worktrees/side');
  },
);

scenario(
  "a linked worktree shares its repository's trust",
  {
    sessions: {},
    prepare(rig) {
      const path = join(rig.sandbox.root, 'linked');
      makeRepository(rig);
      git(rig, 'worktree', 'add', '--quiet', path);
      rig.configure({ pool: { projects: [{ name: 'linked', path }] } });
    },
  },
  async (rig) => {
    play(rig, { kind: 'limit' });
    rig.addTask('linked', 'fix');
    expect(await resultOf(rig, 'linked', 'fix')).toMatchObject({ accounts: ['a', 'b'] });
  },
);

scenario(
  "a task is not done while a Stop hook of the operator's sends it back",
  { sessions: {} },
  async (rig) => {
    const gate = rig.gate();
    const command = `grep -q '"stop_hook_active":true' && exit 0; ${gate.command}; echo 'Tests fail.' >&2; exit 2`;
    rig.writeSettings('a', { hooks: { Stop: [{ hooks: [{ type: 'command', command }] }] } });
    play(rig, say('TASK-DONE'), bash('true'), say('Mended.\nTASK-DONE'));
    rig.addTask('api', 'fix');
    await rig.untilSession('ccl-auto-0', { state: 'idle' });
    gate.open();

    expect(await resultOf(rig, 'api', 'fix')).toMatchObject({ finalMessage: 'Mended.\nTASK-DONE' });
  },
);
