import { describe, expect, it } from '@jest/globals';
import { defaultConfigPath, loadConfig } from '../../../services/config/load-config.js';
import { reloadConfig } from '../../../services/config/reload.js';
import { createFakeFiles } from '../../fakes/fake-files.js';
import { parse } from './parse.js';

const USERS = defaultConfigPath('/home/me');
const SYSTEMS = '/etc/claude-failover/config.yaml';

function setUp(...paths) {
  const files = createFakeFiles({ now: () => 0 });
  for (const path of paths) files.put(path, '');
  const load = (more = {}) =>
    loadConfig({ files, env: {}, cwd: '/src/a:b', home: '/home/me', ...more });
  return { files, load };
}

describe('finding the file', () => {
  it("prefers the flag, then the variable, then the user's file, then the system's", async () => {
    const { files, load } = setUp('/src/flag.yaml', '/home/me/env.yaml', USERS, SYSTEMS);
    const env = { CLAUDE_FAILOVER_CONFIG: '~/env.yaml' };
    expect((await load({ flag: '../flag.yaml', env })).file).toBe('/src/flag.yaml');
    expect((await load({ env })).file).toBe('/home/me/env.yaml');
    expect((await load()).file).toBe('/home/me/.config/claude-failover/config.yaml');
    files.drop(USERS);
    expect((await load()).file).toBe(SYSTEMS);
  });

  it('makes the current folder the project when there is none', async () => {
    expect(await setUp().load()).toMatchObject({
      file: null,
      pool: { projects: [{ name: 'a-b', path: '/src/a:b' }] },
    });
  });

  it('does not fall back from a file that was asked for', async () => {
    const { load } = setUp(USERS);
    await expect(load({ flag: '/no.yaml' })).rejects.toThrow(/no.yaml does not exist.*--config/);
    await expect(load({ flag: '/home' })).rejects.toThrow('it is a folder');
  });

  it('does not pass over a broken link', async () => {
    const { files, load } = setUp(USERS, SYSTEMS);
    files.drop(USERS);
    await files.pointSymlink(USERS, '/gone');
    await expect(load()).rejects.toThrow('links to a file that is gone');
  });

  it('reads a file saved on Windows', async () => {
    const { files, load } = setUp();
    files.put(USERS, Buffer.from('\ufeffswap:\r\n  mode: wait\r\n', 'utf16le'));
    expect((await load()).swap.mode).toBe('wait');
  });
});

describe('reloading', () => {
  const LIVE = `
quota: {warn_threshold: 0.5, extra_patterns: [spent]}
swap: {mode: wait}
dispatcher: {cooldown: 9s}
notifier: {command: {run: x}}
`;

  it('takes what can change while running', () => {
    const next = parse(`${LIVE}checkpoint: {keep: 2}\nlog: {level: debug}`);
    expect(reloadConfig(parse(''), next)).toEqual({ config: next, needsRestart: [] });
  });

  it('keeps and names what needs a restart', () => {
    const next = parse(`${LIVE}
state_dir: /s
accounts: [{name: b}]
claude: {args: --verbose}
tmux: {socket: t}
pool: {projects: [/p]}
mcp_http: {listen: 1}
log: {file: /l, max_size_mb: 1}`);
    const { config, needsRestart } = reloadConfig(parse(''), next);
    expect(config).toEqual(parse(LIVE));
    expect(needsRestart.join(' ')).toBe(
      'state_dir accounts claude tmux pool mcp_http checkpoint.dir checkpoint.db log.file log.max_size_mb',
    );
  });
});
