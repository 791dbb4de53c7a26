import { describe, expect, it, jest } from '@jest/globals';
import { SetupSync } from '../../../services/setup/setup-sync.js';
import { launchOn, putAll, rigWith } from './setup-rig.js';

const accounts = [
  { name: 'a', home: '/a' },
  { name: 'b', home: '/b', setup_from: 'a' },
  { name: 'c', home: '/c', setup_from: 'b' },
];
const [A, B] = ['/a/settings.json', '/b/settings.json'];

function following(contents, config = {}) {
  const adapters = rigWith(contents, { accounts, ...config });
  adapters.files.putFolder('/c');
  return {
    ...adapters,
    json: (path: string) => JSON.parse(adapters.files.get(path)),
    async sync(changes = {}, account = 'b') {
      adapters.clock.time++;
      putAll(adapters, changes);
      await new SetupSync(adapters, adapters.log.warn).update(account);
    },
  };
}

describe('files', () => {
  it('takes the imports of a linked CLAUDE.md from beside the real file', async () => {
    const { files, sync } = following({
      '/dotfiles/CLAUDE.md': '@style.md',
      '/dotfiles/style.md': 'imported',
      '/a/style.md': 'not imported',
    });
    await files.pointSymlink('/a/CLAUDE.md', '/dotfiles/CLAUDE.md');
    await sync();
    expect(files.get('/b/style.md')).toBe('imported');
  });

  it('leaves a file that the operator put in place of a copied folder', async () => {
    const { files, sync } = following({ '/a/skills/x/SKILL.md': '' });
    await sync();
    await Promise.all(['/a/skills', '/b/skills/x'].map((it) => files.remove(it)));
    await sync({ '/b/skills/x': 'mine' });
    expect(files.get('/b/skills/x')).toBe('mine');
  });

  it('follows additions, changes and removals, through a chain of accounts', async () => {
    const { files, sync } = following({
      '/a/CLAUDE.md': 'See @docs/style.md and @../outside.md.',
      '/a/docs/style.md': 'plain',
      '/a/skills/x/run': 'one',
      '/a/skills/synced/y/SKILL.md': '',
      '/a/agents/old.md': '',
      '/a/.credentials.json': '',
      '/a/history.jsonl': '',
    });
    await sync({}, 'c');
    expect(files.names('/c')).toEqual([
      ...['.claude-failover-setup.json', 'CLAUDE.md', 'agents', 'docs', 'skills'],
    ]);
    expect(files.names('/c/skills')).toEqual(['x']);

    files.drop('/a/agents');
    files.put('/a/skills/x/run', 'one', { mode: 0o755 });
    await sync({ '/a/docs/style.md': 'short', '/a/commands/new.md': 'new' }, 'c');
    expect(['/c/docs/style.md', '/c/commands/new.md'].map(files.get)).toEqual(['short', 'new']);
    expect(files.modeOf('/c/skills/x/run')).toBe(0o755);
    expect(files.names('/c')).not.toContain('agents');
  });

  it('never replaces or removes what the operator made or changed', async () => {
    const paths = ['made', 'same', 'edited'].map((name) => `/rules/${name}.md`);
    const inA = (text) => Object.fromEntries(paths.map((path) => [`/a${path}`, text]));
    const { files, sync } = following({
      ...inA('1'),
      '/b/rules/made.md': 'own',
      '/b/rules/same.md': '1',
    });
    await sync();
    await sync({ '/b/rules/edited.md': 'edit', ...inA('2') });
    files.drop('/a/rules');
    await sync();
    expect(paths.map((path) => files.get(`/b${path}`))).toEqual(['own', '1', 'edit']);
  });

  it("reads through the source's links, but to no login, and writes through none", async () => {
    const { files, sync, warnings } = following({
      '/dot/skills/x/SKILL.md': 'x',
      '/dot/skills/x/node_modules/m/index.js': 'm',
      '/dot/settings.json': { theme: 'dark' },
      '/a/.credentials.json': 'token',
      '/a/rules/r.md': 'r',
      '/own/rules/own.md': '',
      '/own/settings.json': '{}',
    });
    for (const [link, target] of Object.entries({
      '/a/skills': '/dot/skills',
      [A]: '/dot/settings.json',
      '/dot/skills/loop': '/dot/skills',
      '/dot/skills/gone': '/none',
      '/dot/skills/login': '/a/.credentials.json',
      '/b/rules': '/own/rules',
      [B]: '/own/settings.json',
    }))
      await files.pointSymlink(link, target);
    await sync();
    expect(await files.list('/b/skills')).toEqual([{ name: 'x', kind: 'directory' }]);
    expect(await files.realPath('/b/skills/x/node_modules')).toBe('/dot/skills/x/node_modules');
    expect([files.names('/own/rules'), files.get(B), warnings]).toEqual([['own.md'], '{}', []]);

    files.drop('/dot/skills/x');
    await sync();
    expect(files.names('/b')).not.toContain('skills');
  });

  it('opens and writes no file that has not changed', async () => {
    const { files, sync } = following({ '/a/skills/x/SKILL.md': 'x', [A]: { theme: 'dark' } });
    await sync();
    const [read, write, copy] = ['read', 'write', 'copy'].map((it) => jest.spyOn(files, it));
    await sync();
    expect(read.mock.calls.join()).not.toContain('SKILL');
    expect([...write.mock.calls, ...copy.mock.calls]).toEqual([]);
  });

  it('still knows its copies after dying before its last write', async () => {
    const adapters = following({ '/a/rules/r.md': '1', [A]: { permissions: { allow: ['Bash'] } } });
    const { write } = adapters.files;
    jest
      .spyOn(adapters.files, 'write')
      .mockImplementationOnce(write)
      .mockImplementationOnce(write)
      .mockRejectedValueOnce(new Error('killed'));
    await adapters.sync();
    expect([adapters.warnings.length, adapters.json(B).permissions.allow]).toEqual([1, ['Bash']]);
    await adapters.sync({ '/a/rules/r.md': '2', [A]: {} });
    expect([adapters.files.get('/b/rules/r.md'), adapters.json(B).permissions.allow]).toEqual([
      '2',
      [],
    ]);
  });

  it.each([
    ['/a does not exist', (files) => files.drop('/a')],
    [`${A} is not valid JSON`, (files) => files.put(A, '{')],
    [
      'wrong value at version',
      (files) => files.put('/b/.claude-failover-setup.json', '{"version":2}'),
    ],
  ])('removes nothing when %s, and says so', async (problem, damage) => {
    const { files, sync, json, warnings } = following({
      '/a/CLAUDE.md': 'x',
      [A]: { theme: 'dark' },
    });
    await sync();
    damage(files);
    await sync();
    expect([files.get('/b/CLAUDE.md'), json(B)]).toEqual(['x', { theme: 'dark' }]);
    expect(warnings).toEqual([expect.stringContaining(problem)]);
  });
});

describe('settings', () => {
  it('copies no login, no accepted warning and nothing that is billed', async () => {
    const named = (names: string) => Object.fromEntries(names.split(/\s+/).map((it) => [it, 'x']));
    const env = named('EDITOR CLAUDE_CODE_MAX_OUTPUT_TOKENS');
    const { sync, json } = following({
      [A]: {
        ...named(`model apiKeyHelper forceLoginMethod forceLoginOrgUUID awsAuthRefresh fastMode
          awsCredentialExport gcpAuthRefresh otelHeadersHelper skipDangerousModePermissionPrompt
          skipAutoPermissionPrompt skipWorkflowUsageWarning`),
        env: {
          ...env,
          ...named(`ANTHROPIC_API_KEY ANTHROPIC_BASE_URL CLAUDE_CODE_OAUTH_REFRESH_TOKEN AWS_PROFILE
            CLAUDE_CODE_USE_GATEWAY CLAUDE_CONFIG_DIR CLAUDE_CODE_CLIENT_KEY`),
        },
      },
    });
    await sync();
    expect(json(B)).toEqual({ model: 'x', env });
  });

  it("merges entry by entry, and the operator's entries stay", async () => {
    const { sync, json } = following({
      [A]: {
        theme: 'dark',
        model: 'opus',
        tui: '1',
        permissions: { allow: ['A', 'B'], deny: ['D', 'E'] },
      },
      [B]: { theme: 'light', permissions: { deny: ['D'] } },
    });
    await sync();
    expect(json(B)).toEqual({ ...json(A), theme: 'light' });

    await sync({
      [B]: { ...json(B), model: 'haiku', permissions: { allow: ['B'], deny: ['D', 'E'] } },
      [A]: { model: 'sonnet', language: 'fr', permissions: { allow: ['A', 'B', 'C'] } },
    });
    await sync();
    expect(json(B)).toEqual({
      ...{ theme: 'light', model: 'haiku', language: 'fr' },
      permissions: { allow: ['B', 'C'], deny: ['D'] },
    });
  });

  it('keeps paths and commands pointing into the home that has the files', async () => {
    const { sync, json } = following({
      [A]: {
        permissions: { allow: ['Edit(/notes/**)'], additionalDirectories: ['/srv'] },
        sandbox: { filesystem: { denyRead: ['./keys', '/etc'] } },
        statusLine: { type: 'command', command: '$CLAUDE_CONFIG_DIR/line' },
      },
    });
    await sync();
    expect(json(B)).toEqual({
      permissions: { allow: ['Edit(//a/notes/**)'], additionalDirectories: ['/srv'] },
      sandbox: { filesystem: { denyRead: ['/a/keys', '/etc'] } },
      statusLine: {
        type: 'command',
        command: 'export CLAUDE_CONFIG_DIR=/a; $CLAUDE_CONFIG_DIR/line',
      },
    });
  });
});

it('copies plugins with their records, beside those of the account', async () => {
  const [inA, inB] = ['/a', '/b'].map((home) => `${home}/plugins/installed_plugins.json`);
  const at = (installPath: string) => [{ scope: 'user', installPath }];
  const installed = (plugins: object) => ({ version: 2, plugins });
  const own = { 'own@m': at('/b/plugins/cache/m/own/1') };
  const { files, sync, json } = following({
    [inA]: installed({ 'p@m': at('/a/plugins/cache/m/p/1') }),
    [inB]: installed(own),
    '/a/plugins/known_marketplaces.json': {
      m: { installLocation: '/a/plugins/marketplaces/m' },
      local: { installLocation: '/src/local' },
    },
    '/a/plugins/marketplaces/m/list': 'list',
    '/a/plugins/cache/m/p/1/file': 'one',
    '/a/plugins/cache/m/p/2/file': 'two',
    '/a/plugins/data/p-m/token': 'secret',
  });
  await sync();
  expect(json('/b/plugins/known_marketplaces.json')).toEqual({
    m: { installLocation: '/b/plugins/marketplaces/m' },
    local: { installLocation: '/src/local' },
  });
  expect(
    ['marketplaces/m/list', 'cache/m/p/1/file', 'data/p-m/token'].map((it) =>
      files.get(`/b/plugins/${it}`),
    ),
  ).toEqual(['list', 'one', null]);

  await sync({ [inA]: installed({ 'p@m': at('/a/plugins/cache/m/p/2') }) });
  expect(json(inB)).toEqual(installed({ ...own, 'p@m': at('/b/plugins/cache/m/p/2') }));
  expect(files.get('/b/plugins/cache/m/p/2/file')).toBe('two');
  await sync({ [inA]: installed({}) });
  expect(json(inB)).toEqual(installed(own));
});

describe('MCP servers', () => {
  const contents = {
    '/a/.claude.json': {
      oauthAccount: { emailAddress: 'a@example.com' },
      mcpServers: { user: 'of a', own: 'of a', project: 'of a', off: 'of a' },
      projects: {
        '/src/api': { mcpServers: { local: 'of a' }, disabledMcpServers: ['off'] },
        '/src/web': { mcpServers: { elsewhere: 'of a' } },
      },
    },
    '/b/.claude.json': { mcpServers: { own: 'of b' } },
    '/src/api/.mcp.json': { mcpServers: { project: 'of the project' } },
  };

  it('are given to a launch, unless the account or the project has one of that name', async () => {
    const adapters = following(contents);
    expect((await launchOn(adapters, 'a')).servers).toBeUndefined();
    expect((await launchOn(adapters, 'b')).servers).toEqual({ user: 'of a', local: 'of a' });
    expect((await launchOn(adapters, 'c')).servers).toEqual({
      user: 'of a',
      local: 'of a',
      own: 'of b',
    });
  });

  it("are those of a worktree's main checkout, and one that is turned off there stays off", async () => {
    const profile = contents['/a/.claude.json'];
    const adapters = following({
      ...contents,
      '/a/.claude.json': { ...profile, projects: { '/main': profile.projects['/src/api'] } },
      '/main/.git/HEAD': '',
      '/src/api/.git': 'gitdir: /main/.git/worktrees/api\n',
      '/src/.mcp.json': { mcpServers: { local: 'of the project' } },
    });
    expect((await launchOn(adapters, 'b')).servers).toEqual({ user: 'of a', local: 'of a' });
  });

  it('come only from the scopes that --setting-sources names', async () => {
    const adapters = following(contents, { claude: { args: ['--setting-sources=user'] } });
    expect((await launchOn(adapters, 'b')).servers).toEqual({ user: 'of a', project: 'of a' });
  });

  it.each([
    [['--strict-mcp-config'], {}],
    [['--setting-sources=project'], {}],
    [['--bare'], {}],
    [[], { '/etc/claude-code/managed-mcp.json': {} }],
  ])('are not where Claude Code would load none: %j %j', async (args, more) => {
    const adapters = following({ ...contents, ...more }, { claude: { args } });
    expect((await launchOn(adapters, 'b')).servers).toBeUndefined();
  });
});
