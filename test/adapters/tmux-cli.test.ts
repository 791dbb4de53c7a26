import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { afterEach, beforeEach, describe, expect, it } from '@jest/globals';
import { until } from '../support/until.js';
import { realRig, startRecorder, submit, untilShown } from './tmux-rigs.js';

let adapters: ReturnType<typeof realRig>;
const paneCount = async () => (await adapters.raw('list-panes', '-a')).trim().split('\n').length;
const operatorsShell = ['--', 'cat', '-'];

beforeEach(() => void (adapters = realRig()));
afterEach(() => adapters.dispose());

describe('beside an operator', () => {
  it('finds our pane among theirs, also after a restart of the daemon', async () => {
    await startRecorder(adapters, 'a', 'old');
    await adapters.raw('split-window', '-b', '-t', '=a:', ...operatorsShell);
    await adapters.raw('new-window', '-b', '-t', '=a:0', ...operatorsShell);
    await adapters.raw('new-session', '-d', '-s', 'mirror', '-t', 'a');

    const pid = await adapters.connect().run('a', adapters.recorder('new'), 'new');
    await untilShown(adapters.connect(), 'a', 'ready new');
    await adapters.connect().type('a', 'hello');
    expect(await submit(adapters, 'a', 'new')).toBe('hello');
    expect(await adapters.tmux.list()).toMatchObject([{ session: 'a', pid, tag: 'new' }]);
  });

  it('opens a new window, and spares theirs, when they closed our pane', async () => {
    await startRecorder(adapters, 'a', 'old');
    const theirs = await adapters.raw('new-window', '-PF', '#{pane_pid}', ...operatorsShell);
    await adapters.raw('kill-pane', '-t', '%0');
    await expect(adapters.tmux.type('a', 'x')).rejects.toThrow('gone');

    await startRecorder(adapters, 'a', 'new');
    expect(await adapters.raw('display-message', '-p', '-t', '=a:', '#{pane_pid}')).toBe(theirs);
    expect(await paneCount()).toBe(2);
  });

  it('follows a renamed session, rather than run its conversation twice', async () => {
    await startRecorder(adapters, 'a', 'old');
    await adapters.raw('rename-session', '-t', '=a:', 'mine');
    await startRecorder(adapters, 'a', 'new');
    expect(await paneCount()).toBe(1);
    await adapters.tmux.kill('a');
    expect(await adapters.tmux.list()).toEqual([]);
  });

  it("does not mistake another server's pane of the same id for ours", async () => {
    await startRecorder(adapters, 'a');
    await adapters.killServer();
    const pid = await adapters.connect().run('b', adapters.recorder('b'), 'b');
    await startRecorder(adapters, 'a');
    expect(await adapters.tmux.list()).toMatchObject([{ session: 'a' }, { session: 'b', pid }]);
  });

  it('sizes a new session by itself, until they attach to it', async () => {
    const width = async (session: string) =>
      Number(await adapters.raw('display-message', '-p', '-t', `=${session}:`, '#{pane_width}'));
    await startRecorder(adapters, 'a');
    await adapters.attach('a');
    await until("the size of the operator's terminal", async () => (await width('a')) === 80);
    await startRecorder(adapters, 'b');
    expect(await width('b')).toBe(200);
  });

  it('reads no tmux.conf when it starts the server', async () => {
    adapters.script('.tmux.conf', 'set -g @loaded yes');
    await startRecorder(adapters, 'a');
    expect(await adapters.raw('display-message', '-p', '[#{@loaded}]')).toBe('[]\n');
  });

  it('works on a server that has loaded their configuration', async () => {
    const conf = [
      'set -s exit-empty off',
      'set -g base-index 1',
      'set -g pane-base-index 1',
      'set -g default-shell /bin/false',
      'set -g default-command "exit 1"',
      'set -g default-size 20x5',
      'set -g destroy-unattached on',
      'set -g synchronize-panes on',
      'set-hook -g after-new-session "run-shell true"',
    ];
    await adapters.raw(
      'start-server',
      ';',
      'source-file',
      adapters.script('conf', conf.join('\n')),
    );
    const tmux = adapters.connect({ mayStartServer: false });
    expect(await tmux.list()).toEqual([]);
    await tmux.kill('a');

    await tmux.run('a', adapters.quitter, '');
    await until('the exit status', async () => (await tmux.list())[0]?.exitStatus === 3);
    await startRecorder(adapters, 'a');
    await adapters.raw('split-window', '-t', '=a:', '--', 'sh', adapters.recorder('theirs'));
    await until('their pane', () => adapters.recorded('theirs') === '');
    await tmux.type('a', 'ours');
    expect(await submit(adapters, 'a')).toBe('ours');
    expect(adapters.recorded('theirs')).toBe('');
  });
});

describe('the options that Claude Code asks for', () => {
  const shown = async (session: string, ...options: string[]) => {
    const format = options.map((name) => `#{${name}}`).join(' ');
    return (await adapters.raw('display-message', '-p', '-t', `=${session}:`, format)).trim();
  };

  it('are set on a server that we start', async () => {
    await startRecorder(adapters, 'a');
    expect(await shown('a', 'mouse', 'focus-events')).toBe('1 1');
    expect(await adapters.raw('show', '-sv', 'extended-keys')).toBe('on\n');
  });

  it("are set at a relaunch on another's server, and no wider than need be", async () => {
    await adapters.raw('new-session', '-d', '-s', 'theirs', ...operatorsShell);
    await adapters.raw('set', '-s', 'extended-keys', 'always');
    await adapters.raw('new-session', '-d', '-s', 'a', ...operatorsShell);
    await adapters.raw('set', '-p', '-t', '=a:', '@claude-failover-session', 'a');
    await adapters.raw('set', '-p', '-t', '=a:', '@claude-failover-tag', '=');

    await startRecorder(adapters, 'a');
    expect(await paneCount()).toBe(2);
    expect(await shown('a', 'mouse', 'focus-events', 'extended-keys')).toBe('1 1 always');
    expect(await shown('theirs', 'mouse', 'allow-passthrough')).not.toMatch(/1|on/);
  });

  it('are set once, so what the operator changes stays', async () => {
    await startRecorder(adapters, 'a');
    await adapters.raw('set', '-s', 'focus-events', 'off');
    await adapters.raw('set', '-t', '=a:', 'mouse', 'off');
    await startRecorder(adapters, 'a', 'again');
    await startRecorder(adapters, 'b');
    expect(await shown('a', 'mouse', 'focus-events')).toBe('0 0');
    expect(
      (await adapters.raw('show', '-s', 'terminal-features')).match(/xterm\*:extkeys/g),
    ).toHaveLength(1);
  });

  it('fail no launch in a tmux that lacks them', async () => {
    mkdirSync(`${adapters.root}/bin`);
    const lacking = `sed -E 's/allow-passthrough|extended-keys/no-such/g' | PATH=\${PATH#*:} tmux "$@"`;
    chmodSync(adapters.script('bin/tmux', `#!/bin/sh\n${lacking}`), 0o700);
    const tmux = adapters.connect({
      env: { ...adapters.env, PATH: `${adapters.root}/bin:${adapters.env.PATH}` },
    });
    await tmux.run('a', adapters.recorder('a'), '');
    await untilShown(tmux, 'a', 'ready a');
    expect(await shown('a', 'mouse', 'focus-events')).toBe('1 1');
  });
});

it('runs a script at any path, at 200x50, in the given environment only', async () => {
  const path = adapters.script(`-a "b" 'c' #{pid} $HOME é;`, 'stty size; env; echo end; exec cat');
  const tmux = adapters.connect({ env: { ...adapters.env, GIVEN: 'yes' } });
  await tmux.run('a', path, '');
  await untilShown(tmux, 'a', '\nend');
  const screen = (await tmux.capture(['a'])).get('a');
  expect(screen).toMatch(/^50 200\n/);
  expect(screen).toContain('GIVEN=yes');
  expect(screen).not.toContain('JEST_WORKER_ID');
});

it('takes a socket with no slash for a name', async () => {
  const tmux = adapters.connect({ socket: 'named' });
  await tmux.run('a', adapters.quitter, '');
  const exists = existsSync(`${adapters.root}/tmux-${process.getuid!()}/named`);
  await tmux.kill('a');
  expect(exists).toBe(true);
});

it('spends one tmux process on each call of a swap, and shares it between calls', async () => {
  const bin = `${adapters.root}/bin`;
  mkdirSync(bin);
  const wrapper = `#!/bin/sh\nprintf . >>"$HOME/calls"\nPATH=\${PATH#*:} exec tmux "$@"`;
  chmodSync(adapters.script('bin/tmux', wrapper), 0o700);
  const tmux = adapters.connect({ env: { ...adapters.env, PATH: `${bin}:${adapters.env.PATH}` } });
  const names = ['a', 'b', 'c'];
  for (const name of [...names, 'a']) await tmux.run(name, adapters.recorder(name), '');
  expect(await tmux.list()).toHaveLength(3);
  expect((await tmux.capture(names)).size).toBe(3);
  expect(readFileSync(`${adapters.root}/calls`, 'utf8')).toHaveLength(6);

  const relaunch = (name: string) => tmux.run(name, adapters.recorder(name), `${name} again`);
  const [panes, ...pids] = await Promise.all([tmux.list(), ...names.map(relaunch)]);
  expect(readFileSync(`${adapters.root}/calls`, 'utf8').length).toBeLessThanOrEqual(8);
  expect(panes).toHaveLength(3);
  expect(await tmux.list()).toMatchObject(
    names.map((session, at) => ({ session, pid: pids[at], tag: `${session} again` })),
  );
});

describe('when things go wrong', () => {
  it('says that tmux is not installed', async () => {
    const tmux = adapters.connect({ env: { ...adapters.env, PATH: adapters.root } });
    expect(await tmux.version()).toBeNull();
    await expect(tmux.list()).rejects.toThrow('tmux is not installed');
  });

  it('starts no server where another service owns it', async () => {
    const tmux = adapters.connect({ mayStartServer: false });
    await expect(tmux.run('a', adapters.quitter, '')).rejects.toThrow('No tmux server is running');
    expect(existsSync(`${adapters.root}/socket`)).toBe(false);
  });

  it('names a socket that cannot be made', async () => {
    writeFileSync(`${adapters.root}/file`, '');
    for (const socket of [`${adapters.root}/none/socket`, `${adapters.root}/file/socket`]) {
      await expect(adapters.connect({ socket }).run('a', adapters.quitter, '')).rejects.toThrow(
        socket,
      );
    }
  });

  it.each([
    ['exit 3', 3],
    ['exit 0', 0],
    ['kill -9 $$', null],
  ])('knows the status after `%s`, though tmux missed that end', async (end, exitStatus) => {
    // The child ends only once its parent is `cat`, which reaps nobody.
    const child = `until grep -qx cat /proc/$PPID/comm; do :; done; ${end}`;
    const parent = spawn('sh', ['-c', 'sh -c "$0" & echo $!; exec cat', child]);
    try {
      const pid = Number(await once(parent.stdout, 'data'));
      await until('a zombie', () => adapters.processes.identify(pid) === null);
      mkdirSync(`${adapters.root}/bin`);
      chmodSync(adapters.script('bin/tmux', `#!/bin/sh\necho 'pane $0 %0 ${pid} 1  0 a ='`), 0o700);
      const tmux = adapters.connect({ env: { ...adapters.env, PATH: `${adapters.root}/bin` } });
      expect(await tmux.list()).toMatchObject([{ pid, dead: true, exitStatus }]);
    } finally {
      parent.kill();
    }
  });

  it('runs and lists the others when one pane of a batch has gone', async () => {
    const names = ['a', 'b', 'c'];
    for (const name of names) await startRecorder(adapters, name);
    await adapters.raw('kill-session', '-t', '=b:');
    const relaunches = names.map((name) =>
      adapters.tmux.run(name, adapters.recorder(name), 'again'),
    );
    const [, ...pids] = await Promise.all([adapters.tmux.capture(names), ...relaunches]);
    expect(await adapters.tmux.list()).toMatchObject(pids.map((pid) => ({ pid, tag: 'again' })));
  });

  it('gives up on a hung server, which does not act on those calls when it wakes', async () => {
    const pid = await startRecorder(adapters, 'a');
    const server = Number(await adapters.raw('display-message', '-p', '#{pid}'));
    const tmux = adapters.connect({ timeoutMs: 200 });
    process.kill(server, 'SIGSTOP');
    try {
      const calls = [tmux.list(), tmux.run('b', adapters.quitter, ''), tmux.kill('a')];
      calls.push(tmux.type('a', 'late'));
      await Promise.all(calls.map((call) => expect(call).rejects.toThrow('did not answer')));
    } finally {
      process.kill(server, 'SIGCONT');
    }
    expect(await submit(adapters, 'a')).toBe('');
    expect(await adapters.tmux.list()).toMatchObject([{ session: 'a', pid }]);
  });
});
