import { spawnSync } from 'node:child_process';
import { appendFileSync, existsSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { expect, it } from '@jest/globals';
import { prepareSystemService } from '../../../scripts/systemd/system-service.js';
import { useScratchFolders } from '../../adapters/scratch-folder.js';
import { MAIN } from '../../e2e/rig.js';
import { createFakeProcesses } from '../../fakes/fake-processes.js';
import { fakeHost } from './fake-host.js';

const scratch = useScratchFolders();

function shell() {
  const home = scratch();
  const folder = `${home}/.config/systemd/user`;
  return {
    home,
    folder,
    daemon: `${folder}/claude-failover.service`,
    tmux: `${folder}/claude-failover-tmux.service`,
    install: (...args: string[]) =>
      spawnSync(process.execPath, [MAIN, 'install-service', ...args], {
        env: { HOME: home, PATH: process.env.PATH },
        cwd: home,
        encoding: 'utf8',
      }),
  };
}

it('prints just what it would write, and then writes it once', () => {
  const { home, daemon, tmux, install } = shell();
  const printed = install('--print').stdout;
  expect(readdirSync(home)).toEqual([]);

  const { status, stdout } = install();
  expect(status).toBe(0);
  expect(stdout).toMatch(/enable-linger[^]*daemon-reload[^]*--user enable --now/);
  expect(printed).toBe(
    [tmux, daemon].map((path) => `# ${path}\n${readFileSync(path, 'utf8')}`).join('\n'),
  );
  expect(install().stdout.match(/is up to date/g)).toHaveLength(2);
});

it('writes nothing while a unit differs, and with --force keeps a copy', () => {
  const { daemon, tmux, install } = shell();
  install();
  appendFileSync(daemon, 'Nice=5\n');
  rmSync(tmux);

  const refused = install();
  expect(refused.status).toBe(1);
  expect(refused.stderr).toMatch(/- Nice=5\n.*--force/);
  expect(existsSync(tmux)).toBe(false);
  expect(readFileSync(daemon, 'utf8')).toContain('Nice=5');

  expect(install('--force').stdout).toContain('try-restart claude-failover.service');
  expect(readFileSync(daemon, 'utf8')).not.toContain('Nice=5');
  expect(readFileSync(`${daemon}.bak`, 'utf8')).toContain('Nice=5');
});

it("makes a system service's folders as its user, but for those that systemd makes", async () => {
  const config = { state_dir: '/var/lib/claude-failover', log: { file: '~/logs/daemon.log' } };
  const commands: string[] = [];
  const processes = createFakeProcesses({ run: (argv) => (commands.push(argv.join(' ')), {}) });
  await prepareSystemService(await fakeHost({ config }).plan({ system: true }), processes);
  expect(commands.filter((command) => command.includes('mkdir'))).toEqual([
    'setpriv --reuid=1000 --regid=1000 --init-groups mkdir -p -m 700 /home/worker/logs',
  ]);
});

it('refuses a system service whose user cannot reach node', async () => {
  const processes = createFakeProcesses({ run: () => ({ code: 1 }) });
  await expect(
    prepareSystemService(await fakeHost().plan({ system: true }), processes),
  ).rejects.toThrow('worker cannot read /opt/node/bin/node');
});
