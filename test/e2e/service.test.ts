import { execFile, spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterEach, expect, it } from '@jest/globals';
import { load } from '../scripts/systemd/loaded-units.js';
import { startNotifySocket } from '../support/notify-socket.js';
import { startRig } from './rig.js';

const cleanups: (() => unknown)[] = [];
afterEach(async () => {
  for (const cleanup of cleanups.splice(0).reverse()) await cleanup();
});

/** Installs the user units in a sandbox, and plays systemd: it runs them as systemd parsed them. */
async function installed() {
  const rig = await startRig({
    stopped: true,
    sessions: ['desk'],
    // The defaults, which the service and a shell must each resolve to the same place.
    config: { state_dir: undefined, tmux: { socket: undefined } },
  });
  const { root } = rig.sandbox;
  const socket = await startNotifySocket(join(root, 'notify'));
  cleanups.push(rig.dispose, socket.close);

  expect(await rig.cli(['install-service'])).toMatchObject({ code: 0, stderr: '' });
  const unit = (name: string) => load(join(root, `.config/systemd/user/${name}.service`), false);
  const [tmux, daemon] = [unit('claude-failover-tmux'), unit('claude-failover')];
  expect(tmux.environment().TMUX_TMPDIR).toBe(root);
  const fromManager = {
    ...rig.sandbox.claudeEnv,
    NOTIFY_SOCKET: socket.path,
    WATCHDOG_USEC: '1000000',
    STATE_DIRECTORY: join(root, 'elsewhere'),
    TELEGRAM_BOT_TOKEN: 'made-up-secret',
  };

  function start(service: typeof tmux) {
    const [program, ...args] = service.command('ExecStart');
    const env = service.environment(fromManager);
    const child = spawn(program!, args, { env, cwd: root, stdio: ['ignore', 'ignore', 'pipe'] });
    child.stderr.on('data', (chunk) => (rig.stderr += chunk));
    return child;
  }
  function run(service: typeof tmux, key: string, variables = {}) {
    const [program, ...args] = service.command(key, variables);
    return promisify(execFile)(program!, args, { env: service.environment() });
  }

  return {
    rig,
    socket,
    async startTmux() {
      const answering = run(tmux, 'ExecStartPost');
      const server = start(tmux);
      await answering;
      return server;
    },
    startDaemon() {
      const child = start(daemon);
      cleanups.push(() => child.kill('SIGKILL'));
      return child;
    },
    reload: ({ pid }: ChildProcess) => run(daemon, 'ExecReload', { MAINPID: String(pid) }),
    heard: (field: string, times = 1) =>
      rig.until(
        `${field} has come ${times} times`,
        () => socket.messages.filter((message) => field in message).length >= times,
      ),
    phases: () =>
      socket.messages.flatMap(Object.keys).filter((key) => /READY|RELOADING|STOPPING/.test(key)),
  };
}

it('tells systemd of each phase, and leaves the session to the tmux unit', async () => {
  const { rig, socket, startTmux, startDaemon, reload, heard, phases } = await installed();
  const server = await startTmux();
  const daemon = startDaemon();

  await heard('READY');
  const note = join(rig.sandbox.root, '.local/state/claude-failover/daemon.json');
  expect((await fetch(`${JSON.parse(readFileSync(note, 'utf8')).url}/healthz`)).ok).toBe(true);
  await heard('WATCHDOG', 2);
  await heard('STATUS');
  expect(socket.messages).toContainEqual({ STATUS: expect.stringContaining('account a') });

  await rig.prompt('desk', 'SAY:under systemd');
  await rig.until('the turn reaches the stub', () => rig.stub.requests.length > 0);
  const pane = () => rig.sandbox.tmux('list-panes', '-a', '-F', '#{pid} #{pane_pid} #{pane_dead}');
  const before = await pane();
  const [serverPid, sessionPid] = before.split(' ').map(Number);
  expect(serverPid).toBe(server.pid);
  const environment = readFileSync(`/proc/${sessionPid}/environ`, 'utf8');
  expect(environment).toContain('CLAUDE_CONFIG_DIR=');
  expect(environment).not.toMatch(/NOTIFY_SOCKET|WATCHDOG_|made-up-secret/);
  // This needs the token too.
  expect(await rig.cli(['events'])).toMatchObject({ code: 0 });

  await reload(daemon);
  await heard('READY', 2);
  daemon.kill('SIGTERM');
  expect(await once(daemon, 'exit')).toEqual([0, null]);
  await socket.close();
  expect(phases()).toEqual(['READY', 'RELOADING', 'READY', 'STOPPING']);
  expect(await pane()).toBe(before);
});

it('is never ready when it cannot have its port', async () => {
  const { rig, socket, startTmux, startDaemon } = await installed();
  rig.configure({ mcp_http: { listen: new URL(rig.stub.url).host } });
  await startTmux();
  expect(await once(startDaemon(), 'exit')).toEqual([1, null]);
  await socket.close();
  expect(socket.messages).toEqual([]);
});

it('starts no tmux server of its own', async () => {
  const { rig, startDaemon } = await installed();
  rig.configure({ log: { file: 'log' } });
  startDaemon();
  await rig.until('it says that the server is missing', () =>
    readFileSync(join(rig.sandbox.root, 'log'), 'utf8').includes('may not start one'),
  );
  await expect(rig.sandbox.tmux('-N', 'list-sessions')).rejects.toThrow();
});
