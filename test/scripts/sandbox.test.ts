import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, beforeEach, describe, expect, it } from '@jest/globals';
import { isRunning } from '../../scripts/sandbox/private-tmux.js';
import { claudeArgs, createSandbox, type Sandbox } from '../../scripts/sandbox/sandbox.js';
import { cleanEnvironment } from '../../services/claude/environment.js';
import { accountEnvironment } from '../../services/claude/session-environment.js';
import { smallRig } from '../services/claude/small-rig.js';
import { until } from '../support/until.js';

describe('a sandbox', () => {
  let sandbox: Sandbox;
  beforeEach(async () => {
    process.env.OUTER_SECRET = 'must stay outside';
    sandbox = await createSandbox({ accounts: ['a', 'b'], projects: ['api'] });
  });
  afterEach(async () => {
    delete process.env.OUTER_SECRET;
    await sandbox.dispose();
  });

  it('runs tools in the real CLI, with no dialog and nothing inherited', async () => {
    await sandbox.tmux(
      ...['new-session', '-d', '-c', sandbox.projectPath('api')],
      ...['-e', `CLAUDE_CONFIG_DIR=${sandbox.accountHome('b')}`],
      ...['claude', ...claudeArgs, '--', 'RUN:env > env.txt'],
    );
    await until('the tool to finish', () => sandbox.stub.requests[1]?.answer);
    expect(sandbox.stub.requests.map(({ account }) => account)).toEqual(['b', 'b']);
    const env = readFileSync(join(sandbox.projectPath('api'), 'env.txt'), 'utf8').split('\n');
    expect(env).toContain(`HOME=${sandbox.root}`);
    expect(env.join()).not.toContain('OUTER_SECRET');
  });

  it('keeps Claude Code on the stub, even where an inherited key gets the address withheld', async () => {
    const env = { ...sandbox.env, ANTHROPIC_AUTH_TOKEN: 'made-up-gateway' };
    const adapters = { ...smallRig({ claude: { env: sandbox.claudeEnv } }), env };
    const [account] = adapters.config().accounts;
    expect(await accountEnvironment(adapters, account)).toMatchObject(sandbox.claudeEnv);
    // Any other command is left with the proxy, which refuses every host.
    expect(cleanEnvironment(env, adapters.config())).toMatchObject({
      HTTPS_PROXY: sandbox.stub.url,
    });
  });

  it('uses the pinned CLI', () => {
    expect(realpathSync(sandbox.claude)).toBe(realpathSync('node_modules/.bin/claude'));
  });

  it('outwaits a slow pane when disposed of, and leaves nothing', async () => {
    const ready = join(sandbox.root, 'ready');
    const slowToEnd = `trap 'sleep 0.5; exit' HUP; touch "$0"; while :; do sleep 0.1; done`;
    const pid = Number(
      await sandbox.tmux('new-session', '-dPF', '#{pane_pid}', 'sh', '-c', slowToEnd, ready),
    );
    await until('the pane to start', () => existsSync(ready));
    expect(isRunning(pid)).toBe(true);
    await sandbox.dispose();
    expect([isRunning(pid), existsSync(sandbox.root)]).toEqual([false, false]);
  });
});

describe('until', () => {
  it('returns the first truthy value', async () => {
    const values = [null, 0, 'ready'];
    expect(await until('a value', async () => values.shift())).toBe('ready');
  });

  it('fails with the description and the last error', async () => {
    const refused = () => Promise.reject(new Error('refused'));
    await expect(until('the port', refused, { timeoutMs: 0 })).rejects.toThrow(/the port.*refused/);
  });
});
