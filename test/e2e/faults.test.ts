import { expect } from '@jest/globals';
import { STATE_VERSION } from '../../services/state/state-schema.js';
import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { bash, stall } from '../../scripts/stub/responder.js';
import { DONE, heldTurn, scenario, type TaskRig } from './task-scenario.js';
import { untilRecorded } from './transcripts.js';

const HOUR_MS = 3_600_000;

/** Stands in for a full disk, for any user: past the limit, every write to a file fails. */
function limitFileSize(pid: number, bytes: 0 | 'unlimited') {
  execFileSync('prlimit', [`--pid=${pid}`, `--fsize=${bytes}:`]);
}

async function expectDoneOnce(rig: TaskRig, project: string, id: string) {
  const result = await rig.untilFiled(project, id);
  expect(result).toMatchObject({ status: 'done', reason: null });
  expect(rig.conversationsOf(id)).toEqual([result.conversationId]);
  expect(readFileSync(rig.queue(project, 'done', `${id}.md`), 'utf8')).toBe(`Do ${id}.\n`);
}

scenario(
  'on a full disk nothing starts, nothing is lost, and work goes on once there is room',
  { projects: ['api', 'web'] },
  async (rig) => {
    const turn = heldTurn();
    rig.give('api', 'begun', turn);
    await rig.untilRequest('begun');
    limitFileSize(rig.daemon!.pid!, 0);
    rig.give('web', 'next');
    turn.release();
    await rig.untilLogged(/Cannot write .*state\.json.*nothing new starts/);
    await rig.untilLogged(/begun is held up while filing/);
    await rig.untilLogged(/next is held up while claiming/);
    expect(rig.tray('web', 'inbox')).toEqual(['next.md']);
    expect(JSON.parse(readFileSync(join(rig.stateDir, 'state.json'), 'utf8')).version).toBe(
      STATE_VERSION,
    );

    limitFileSize(rig.daemon!.pid!, 'unlimited');
    await expectDoneOnce(rig, 'api', 'begun');
    await expectDoneOnce(rig, 'web', 'next');
    await rig.untilLogged(/state is being saved again/);

    limitFileSize(rig.daemon!.pid!, 0);
    expect(await rig.stop()).toBe(1);
    expect(rig.stderr).toMatch(/^[^\n]*Cannot write .*state\.json.*free space\.\n$/);
  },
);

scenario(
  'a turn whose hooks found no room in the spool still counts',
  { config: { quota: { poll_interval: '500ms' } } },
  async (rig) => {
    const turn = heldTurn();
    rig.give('api', 'unheard', turn);
    await rig.untilRequest('unheard');
    await rig.untilSession('ccl-auto-0', { state: 'working' });
    const spool = join(rig.stateDir, 'spool');
    renameSync(spool, `${spool}.away`);
    writeFileSync(spool, '');
    turn.release();
    await expectDoneOnce(rig, 'api', 'unheard');
  },
);

scenario(
  'a removed state_dir ends the daemon, and the next one finishes its work',
  { projects: ['api', 'web'] },
  async (rig) => {
    const turn = heldTurn();
    rig.give('api', 'begun', turn);
    await rig.untilRequest('begun');
    renameSync(rig.stateDir, rig.scratch('removed'));
    rig.give('web', 'next');
    await rig.until('it says why', () => rig.stderr.includes(`${rig.stateDir} was removed`));
    await rig.until('it exits with 1', () => rig.daemon!.exitCode === 1);

    turn.release();
    await rig.start();
    await expectDoneOnce(rig, 'api', 'begun');
    await expectDoneOnce(rig, 'web', 'next');
  },
);

scenario(
  'a hung tmux server is waited for, and a killed one is replaced',
  { projects: ['api', 'web'], config: { quota: { poll_interval: '500ms' } } },
  async (rig) => {
    rig.give('api', 'long', stall);
    await untilRecorded(rig, await rig.untilRequest('long'), 'user', 'long.md');
    const pid = await rig.pidOf('ccl-auto-0');
    const server = Number(await rig.sandbox.tmux('display-message', '-p', '#{pid}'));

    process.kill(server, 'SIGSTOP');
    try {
      rig.give('web', 'next');
      await rig.untilLogged(/Cannot read the panes.*did not answer/);
      await rig.untilLogged(/ccl-auto-1: .*did not answer/);
      expect((await fetch(`${rig.url()}/healthz`)).status).toBe(200);
    } finally {
      process.kill(server, 'SIGCONT');
    }
    await expectDoneOnce(rig, 'web', 'next');
    expect(rig.promptsOf('next')).toHaveLength(1);
    await rig.untilLogged(/panes can be read again/);
    expect(await rig.pidOf('ccl-auto-0')).toBe(pid);

    rig.script('long', () => DONE);
    process.kill(server, 'SIGKILL');
    await expectDoneOnce(rig, 'api', 'long');
    await rig.untilLogged(/ccl-auto-0: .*tmux session was gone/);
  },
);

scenario(
  'a project folder that vanishes holds up only its own tasks, until it returns',
  { projects: ['api', 'web'] },
  async (rig) => {
    const turn = heldTurn();
    rig.give('api', 'begun', turn);
    await rig.untilRequest('begun');
    rig.give('api', 'queued');
    const folder = rig.sandbox.projectPath('api');
    renameSync(folder, rig.scratch('away'));
    turn.release();
    await rig.untilLogged(/begun is held up while filing.* is missing/);
    rig.give('web', 'elsewhere');
    await expectDoneOnce(rig, 'web', 'elsewhere');
    expect(existsSync(folder)).toBe(false);

    renameSync(rig.scratch('away'), folder);
    // Or else the next rescan finds it, within a minute.
    await rig.api('trigger_dispatch', {});
    await expectDoneOnce(rig, 'api', 'begun');
    await expectDoneOnce(rig, 'api', 'queued');
    expect(rig.tray('api', 'failed')).toEqual([]);
  },
);

/** The daemon's clock is behind until SIGUSR2, so that after the jump it agrees with the files. */
const SLOW_CLOCK = `
  const now = Date.now;
  Date.now = () => now() - ${2 * HOUR_MS};
  process.on('SIGUSR2', () => (Date.now = now));`;

scenario(
  'after a suspend a reset that has passed is noticed, and no task has timed out or stalled',
  {
    accounts: ['a'],
    projects: ['api', 'web'],
    env: { NODE_OPTIONS: `--import=data:text/javascript,${encodeURIComponent(SLOW_CLOCK)}` },
    config: { dispatcher: { task_timeout: '1h' } },
  },
  async (rig) => {
    const turn = heldTurn(bash('true'));
    rig.give('api', 'working', ({ toolResults }) => (toolResults.length > 0 ? DONE : turn()));
    await rig.untilRequest('working');
    rig.give('web', 'waiting', () =>
      rig.requestsOf('waiting').length === 1 ? { kind: 'limit', resetAt: Date.now() + 1000 } : DONE,
    );
    await rig.untilNotice('AllAccountsExhausted');

    rig.daemon!.kill('SIGUSR2');
    await rig.untilLogged(/clock jumped by 720\d s/);
    await expectDoneOnce(rig, 'web', 'waiting');
    turn.release();
    await expectDoneOnce(rig, 'api', 'working');
    expect(rig.notices('SessionStalled')).toEqual([]);
  },
);
