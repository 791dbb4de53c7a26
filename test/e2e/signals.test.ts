import { expect } from '@jest/globals';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { isRunning } from '../../scripts/sandbox/private-tmux.js';
import { awaitFile } from './rigged-test.js';
import { heldTurn, scenario } from './task-scenario.js';

/** Holds a swap open at its relaunch. */
const SLOW_TO_RESUME = `#!/bin/sh
case "$*" in *--resume*) touch ~/resuming; ${awaitFile('~/go')} ;; esac
exec claude "$@"
`;

scenario(
  'SIGTERM in the middle of a swap finishes the swap, and exits 0 with the session alive',
  {
    stopped: true,
    config: ({ root }) => ({
      claude: { command: `${root}/slow-claude` },
      shutdown: { swap_deadline: '2m' },
    }),
  },
  async (rig) => {
    writeFileSync(rig.scratch('slow-claude'), SLOW_TO_RESUME, { mode: 0o755 });
    rig.stub.setCondition('a', { kind: 'limit' });
    const turn = heldTurn();
    rig.give('api', 'moved', turn);
    await rig.start();
    const health = `${rig.url()}/healthz`;
    await rig.until('the swap relaunches', () => existsSync(rig.scratch('resuming')));

    const exited = rig.stop('SIGTERM');
    await rig.until('it takes no request', () =>
      fetch(health).then(
        () => false,
        () => true,
      ),
    );
    rig.give('api', 'late');
    expect(rig.notices('SwapFired')).toEqual([]);
    writeFileSync(rig.scratch('go'), '');
    expect(await exited).toBe(0);
    expect(rig.notices('SwapFired')).toMatchObject([{ from: 'a', to: 'b' }]);
    expect(await rig.untilRequest('moved', 2)).toMatchObject({ account: 'b' });
    expect(await isRunning(await rig.pidOf('ccl-auto-0'))).toBe(true);
    expect(rig.tray('api', 'inbox')).toContain('late.md');

    await rig.start();
    expect((await rig.api('checkpoints')).body[0]).toMatchObject({ reason: 'shutdown' });
    turn.release();
    expect(await rig.untilFiled('api', 'moved')).toMatchObject({ status: 'done', attempts: 1 });
    expect(await rig.status()).toMatchObject({ activeAccount: 'b', swap: { count: 1 } });
  },
);

scenario(
  'SIGHUP takes a good file, names what needs a restart, and changes nothing for a bad one',
  {},
  async (rig) => {
    const sink = (name: string) => ({
      notifier: { command: { run: ['sh', '-c', `cat >>${rig.scratch(name)}`] } },
    });
    /** A task that cannot be read is announced without a session. */
    async function expectHeardIn(name: string, id: string) {
      rig.addTask('api', id, '---js\n---\n');
      await rig.until(`${id} is in ${name}`, () =>
        readFileSync(rig.scratch(name), 'utf8').includes(id),
      );
    }

    rig.configure({ ...sink('good'), pool: { autonomous: { min: 1 } } });
    rig.daemon!.kill('SIGHUP');
    await rig.untilLogged(/Reloaded the configuration.*need a restart: pool\./);
    await expectHeardIn('good', 'first');

    rig.configure({ ...sink('bad'), quota: { pol_interval: '1s' } });
    rig.daemon!.kill('SIGHUP');
    const { message } = await rig.untilLogged(/old configuration stays in force/);
    expect(message).toMatch(/config\.yaml:\d+.*pol_interval.*poll_interval/s);
    await expectHeardIn('good', 'second');
    expect(existsSync(rig.scratch('bad'))).toBe(false);
    expect((await rig.api('sessions')).body).toEqual([]);
    expect(await rig.stop('SIGINT')).toBe(0);
  },
);
