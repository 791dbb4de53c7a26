import { spawnSync } from 'node:child_process';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { afterEach, beforeEach, describe, expect, it } from '@jest/globals';

// The scripts run in a made-up checkout whose PATH holds no real package manager.
let root: string;

function write(path, text) {
  fs.mkdirSync(dirname(join(root, path)), { recursive: true });
  fs.writeFileSync(join(root, path), text, { mode: 0o755 });
}
const fake = (name, body = '') =>
  write(`bin/${name}`, `#!/bin/sh\necho "${name} $*" >> "${root}/calls"\n${body}`);
const lock = (packages) => JSON.stringify({ packages });

function run(script, ...args) {
  write('calls', '');
  const { status, stdout, stderr } = spawnSync('/bin/sh', [`scripts/dev/${script}`, ...args], {
    cwd: root,
    env: { PATH: join(root, 'bin') },
    encoding: 'utf8',
  });
  const calls = fs.readFileSync(join(root, 'calls'), 'utf8').trim().split('\n');
  return { status, output: stdout + stderr, calls };
}

beforeEach(() => {
  root = fs.mkdtempSync(join(tmpdir(), 'setup-'));
  for (const script of ['scripts/dev/setup.sh', 'scripts/dev/check.sh']) {
    write(script, fs.readFileSync(script));
  }
  fake('npm');
  fs.symlinkSync(process.execPath, join(root, 'bin/node'));
  for (const tool of ['env', 'cat', 'rm', 'mktemp']) {
    write(`bin/${tool}`, `#!/bin/sh\nexec "$(command -pv ${tool})" "$@"`);
  }
});
afterEach(() => fs.rmSync(root, { recursive: true }));

describe('set-up', () => {
  const BUILD = 'npm run --silent build';
  const INSTALL = 'apt-get install -y --no-install-recommends tmux systemd';

  beforeEach(() => {
    const installed = { 'node_modules/a': { version: '1.0.0' } };
    const otherPlatform = { version: '1.0.0', optional: true };
    write('package-lock.json', lock({ '': {}, ...installed, 'node_modules/b': otherPlatform }));
    write('node_modules/.package-lock.json', lock(installed));
    write('node_modules/better-sqlite3/index.js', 'module.exports = () => ({ close() {} });');
    fake('apt-get');
    fake('chromium-browser');
  });

  it('only builds when all is there', () => {
    expect(run('setup.sh', 'chromium')).toMatchObject({ status: 0, calls: [BUILD] });
  });

  it.each([
    ['missing', 'node_modules/.package-lock.json', lock({})],
    ['stale', 'package-lock.json', lock({ 'node_modules/a': { version: '2.0.0' } })],
    ['built for another Node', 'node_modules/better-sqlite3/index.js', 'throw new Error();'],
  ])('installs modules that are %s', (_, path, text) => {
    write(path, text);
    expect(run('setup.sh').calls).toEqual([expect.stringMatching(/^npm ci /), BUILD]);
  });

  it('installs just the missing tools as root', () => {
    fake('id', 'echo 0');
    const { status, calls } = run('setup.sh', 'tmux', 'chromium', 'systemd-analyze');
    expect([status, ...calls.slice(-2)]).toEqual([0, INSTALL, BUILD]);
  });

  it('installs through a sudo that needs no password', () => {
    fake('id', 'echo 1000');
    fake('sudo');
    expect(run('setup.sh', 'tmux', 'systemd-analyze').calls).toContain(
      `sudo -n env DEBIAN_FRONTEND=noninteractive ${INSTALL}`,
    );
  });

  it('otherwise gives the command to run', () => {
    fake('id', 'echo 1000');
    fake('sudo', 'exit 1');
    const { status, output } = run('setup.sh', 'tmux', 'systemd-analyze');
    expect([status, output]).toEqual([1, expect.stringContaining(`sudo ${INSTALL}\n`)]);
  });
});

describe('the checks', () => {
  const fakeTool = (name, code = '') => write(`node_modules/.bin/${name}`, code);
  beforeEach(() => {
    ['eslint', 'tsc', 'prettier', 'jest'].forEach((tool) => fakeTool(tool));
    fake('npm', 'exec node "node_modules/.bin/$3"');
  });

  it('pass when each passes', () => {
    expect(run('check.sh').status).toBe(0);
  });

  it.each([
    ['eslint', 'lint'],
    ['tsc', 'types page-types'],
    ['prettier', 'format'],
    ['jest', 'tests'],
  ])('fail with what %s said', (tool, names) => {
    fakeTool(tool, `console.log('the complaint'); process.exit(1)`);
    const { status, output } = run('check.sh');
    expect(status).toBe(1);
    expect(output).toContain('the complaint');
    expect(output).toContain(`Failed: ${names}\n`);
  });
});
