import { appendFileSync, cpSync, existsSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from '@jest/globals';
import { startRig, type Rig } from './rig.js';
import { scenario } from './scenario.js';

const MISTAKES: [string, (rig: Rig) => unknown, RegExp][] = [
  [
    'a bad config',
    ({ configFile }) => appendFileSync(configFile, 'swap:\n  graze: 1m\n'),
    /config\.yaml:\d+.*graze.*grace/s,
  ],
  [
    'a missing tmux',
    ({ sandbox, env }) => {
      env.PATH = join(sandbox.root, '.bin');
      rmSync(join(env.PATH, 'tmux'));
    },
    /tmux is not installed.*install tmux/,
  ],
  [
    'a missing claude',
    (rig) => rig.configure({ claude: { command: 'no-such-claude' } }),
    /Cannot find no-such-claude.*npm install/,
  ],
  [
    'a signed-out account',
    ({ sandbox }) => rmSync(join(sandbox.accountHome('a'), '.credentials.json')),
    /Account a is signed out.*CLAUDE_CONFIG_DIR=\S+\.claude-a claude auth login/s,
  ],
  [
    'a busy port',
    (rig) => rig.configure({ mcp_http: { listen: new URL(rig.stub.url).host } }),
    /127\.0\.0\.1:\d+.*mcp_http\.listen/,
  ],
];

it.each(MISTAKES)('%s gets one clear message, and starts nothing', async (_, make, message) => {
  const rig = await startRig({ accounts: ['a'], sessions: ['main'], stopped: true });
  make(rig);
  const { code, stdout, stderr } = await rig.cli([]);
  expect(stderr).toMatch(message);
  expect(stderr.trim().split('\n').length).toBeLessThanOrEqual(3);
  expect(stdout).not.toMatch(message);
  expect(stdout + stderr).not.toMatch(/\bat .*:\d+:\d+/);
  expect(code).toBeGreaterThan(0);
  expect(existsSync(rig.sandbox.tmuxSocket)).toBe(false);
});

scenario(
  'it starts on the default login past a signed-out account, and ignores an inherited key',
  {
    accounts: ['out', 'plain', 'b'],
    env: { ANTHROPIC_API_KEY: 'made-up-inherited' },
    prepare({ sandbox, configure }) {
      const { root, accountHome } = sandbox;
      rmSync(join(accountHome('out'), '.credentials.json'));
      cpSync(accountHome('plain'), join(root, '.claude'), { recursive: true });
      renameSync(join(root, '.claude/.claude.json'), join(root, '.claude.json'));
      const [out, b] = ['out', 'b'].map((name) => ({ name, home: accountHome(name) }));
      configure({ accounts: [out, { name: 'plain' }, b] });
    },
  },
  async (rig) => {
    await rig.untilSession('main', { account: 'plain', state: 'idle' });
    expect(rig.notices('AccountNeedsAttention')).toMatchObject([
      { account: 'out', action: expect.stringContaining('claude auth login') },
    ]);
    const { account, conversationId } = await rig.converse('main', 'first');
    expect(account).toBe('plain');

    rig.stub.setCondition('plain', { kind: 'limit' });
    await rig.send('main', 'second');
    const { turns } = await rig.served({ account: 'b', conversationId });
    expect(turns[0].text).toBe('first');
  },
);
