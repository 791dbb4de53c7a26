import { expect, it } from '@jest/globals';
import { Launcher } from '../../../services/claude/launcher.js';
import { conversationWith, launchWith, smallRig } from './small-rig.js';

const TMUX = '/tmp/ours,7,0';
const envOf = (folder = '/state/sessions/s') => ({
  TMUX,
  CLAUDE_FAILOVER_TASK: `${TMUX}:${folder}`,
});
const settled = () => new Promise(setImmediate);

function setUp() {
  const timers = new Set<() => void>();
  const adapters = smallRig();
  Object.assign(adapters.clock, {
    setTimeout: (callback) => timers.add(callback) && callback,
    clearTimeout: (callback) => timers.delete(callback),
  });
  return {
    ...adapters,
    timers,
    launcher: new Launcher(adapters),
    start: (options = {}) => adapters.processes.spawn({ env: envOf(), ...options }),
    async passDeadline() {
      await settled();
      for (const fire of [...timers]) fire();
      await settled();
    },
  };
}

it("ends what the task started, and nothing that is another's or shared", async () => {
  const { start, launcher, processes, timers } = setUp();
  const server = start({ command: 'node server.js' });
  const ending = [
    server,
    start({ parent: server, env: {} }),
    start({ env: { ...envOf(), TMUX: '' } }),
    start({ command: 'ssh-agent' }),
  ];
  const gradle = start({ command: 'java org.gradle.launcher.daemon.bootstrap.GradleDaemon 8.5' });
  const staying = [
    start({ env: { TMUX } }),
    start({ env: envOf('/state/sessions/s2') }),
    start({ env: envOf('/other/state/sessions/s') }),
    start({ command: '/usr/bin/tmux new -d' }),
    start({ env: { ...envOf(), TMUX: '/tmp/default,9,0' } }),
    start({ command: 'ssh: /home/me/.ssh/control [mux]' }),
    gradle,
    start({ parent: gradle }),
  ];

  await launcher.rest('s');

  expect(ending.filter(({ alive }) => alive)).toEqual([]);
  expect(staying.filter(({ alive }) => !alive)).toEqual([]);
  expect([processes.watchCount(), timers.size]).toEqual([0, 0]);
});

it('asks first, then kills what stayed and what it forked, and only then launches', async () => {
  const { start, launcher, files, tmux, passDeadline } = setUp();
  files.putFolder('/src/api');
  const heard = [];
  const forks = [];
  const stubborn = start({
    parent: start(),
    env: {},
    onSignal: (signal) => heard.push(signal) && forks.push(start()),
  });
  const rest = launcher.rest('s');
  const request = { session: 's', launch: launchWith(), conversation: conversationWith() };
  const launch = launcher.spawn({ ...request, prompt: null }, new AbortController().signal);
  await settled();
  expect([heard, stubborn.alive, tmux.sessions()]).toEqual([['SIGTERM'], true, []]);

  await passDeadline();
  await Promise.all([rest, launch]);
  expect([stubborn.alive, forks[0].alive]).toEqual([false, false]);
});

it('gives up on a process that cannot be killed', async () => {
  const { start, launcher, processes, tmux, passDeadline } = setUp();
  start();
  processes.signal = () => undefined;
  const rest = launcher.rest('s');
  for (let round = 0; round < 3; round++) await passDeadline();
  await rest;
  expect([tmux.sessions(), processes.watchCount()]).toEqual([['s'], 0]);
});

it('ends them though tmux is down', async () => {
  const { start, launcher, tmux } = setUp();
  const server = start();
  tmux.failure = new Error('hung');
  await expect(launcher.rest('s')).rejects.toThrow('hung');
  expect(server.alive).toBe(false);
});
