import { describe, expect, it } from '@jest/globals';
import { cleanEnvironment } from '../../../services/claude/environment.js';
import { accountEnvironment } from '../../../services/claude/session-environment.js';
import { checkSettings } from '../../../services/doctor/settings-checks.js';
import { launchOn } from '../setup/setup-rig.js';
import { smallRig } from './small-rig.js';

const SECRET = 'made-up-secret';
const URL = { ANTHROPIC_BASE_URL: `http://${SECRET}.invalid` };
const OTHER_URL = { ANTHROPIC_BASE_URL: 'http://other.invalid' };
const TOKEN = { ANTHROPIC_AUTH_TOKEN: SECRET };
const HEADER = { ANTHROPIC_CUSTOM_HEADERS: `X-Team: ${SECRET}` };
const LOGIN_HEADER = { ANTHROPIC_CUSTOM_HEADERS: `X-Team: 1\nauthorization: Bearer ${SECRET}` };
const PROFILES = '/home/me/.config/anthropic';

function setUp(env: object, settings = {}) {
  const adapters = { ...smallRig(settings), env: { ...env } };
  return {
    ...adapters,
    put: (path: string, content: object) => adapters.files.put(path, JSON.stringify(content)),
    async variablesOf(at: number) {
      const all = await accountEnvironment(adapters, adapters.config().accounts[at]);
      const { ANTHROPIC_CONFIG_DIR: profiles, CLAUDE_CONFIG_DIR: home, ...rest } = all;
      return { profiles, home, rest };
    },
    async faults() {
      const found = (await checkSettings(adapters)).filter(({ level }) => level !== 'ok');
      expect(JSON.stringify(found)).not.toContain(SECRET);
      return found.map(({ level, detail }) => `${level}: ${detail}`).join('\n');
    },
  };
}

describe('an address and headers from the shell', () => {
  it.each([
    ['a proxy with no key', { ...URL, ...HEADER }, { ...URL, ...HEADER }],
    ['a switch that is off', { ...URL, CLAUDE_CODE_USE_BEDROCK: '0' }, URL],
    ['headers with no address', { ...HEADER, ...TOKEN }, HEADER],
    ['a gateway and its token', { ...URL, ...HEADER, ...TOKEN }, {}],
    ['a gateway and its API key', { ...URL, ANTHROPIC_API_KEY: SECRET }, {}],
    ['a gateway and its header', { ...URL, ...LOGIN_HEADER }, {}],
    ['gateway mode', { ...URL, CLAUDE_CODE_USE_GATEWAY: '1' }, {}],
    ['a socket', { ANTHROPIC_UNIX_SOCKET: '/made-up', ...TOKEN }, {}],
    ['a login header alone', LOGIN_HEADER, {}],
    ['a cloud provider', { CLAUDE_CODE_USE_ANTHROPIC_GOOGLE_CLOUD: '1' }, {}],
  ])('with %s', async (_, env, passed) => {
    const { config, variablesOf, faults } = setUp(env);
    expect((await variablesOf(0)).rest).toEqual(passed);
    expect(cleanEnvironment(env, config())).toEqual(passed);
    const told = await faults();
    const withheld = Object.keys(env).filter((name) => !(name in passed) && env[name] !== '0');
    expect(Object.keys(env).filter((name) => told.includes(name))).toEqual(withheld);
  });

  it.each([
    ['the address', { ...URL, ...TOKEN }, URL, URL],
    ['the key', { ...URL, ...TOKEN }, TOKEN, { ...URL, ...TOKEN }],
    ['another address', { ...URL, ...HEADER }, OTHER_URL, OTHER_URL],
    ['the only address', HEADER, OTHER_URL, { ...HEADER, ...OTHER_URL }],
  ])('when claude.env sets %s', async (_, env, own, passed) => {
    expect((await setUp(env, { claude: { env: own } }).variablesOf(0)).rest).toEqual(passed);
  });

  it('go only to the account whose settings have the key', async () => {
    const { put, variablesOf, faults } = setUp(URL);
    put('/a/settings.json', { apiKeyHelper: SECRET });
    expect([(await variablesOf(0)).rest, (await variablesOf(1)).rest]).toEqual([URL, {}]);
    expect(await faults()).toContain('keeps ANTHROPIC_BASE_URL from the sessions of b:');
  });
});

describe('an address in a settings file', () => {
  const [A, B, PROJECT] = [
    '/a/settings.json',
    '/b/settings.json',
    '/src/api/.claude/settings.json',
  ];
  const HELPER = { apiKeyHelper: SECRET };
  const ANTHROPIC = { ANTHROPIC_BASE_URL: 'https://api.anthropic.com' };

  it.each<[string, object, Record<string, object>, string, object?]>([
    ['its key is in the shell', TOKEN, { [A]: { env: URL } }, 'a'],
    ["it is the project's", TOKEN, { [PROJECT]: { env: URL } }, 'ab'],
    ['one account has the key', {}, { [PROJECT]: { env: URL }, [A]: HELPER }, 'b'],
    ['the key of another account is unrelated', {}, { [B]: { env: URL }, [A]: HELPER }, ''],
    ['it has no key anywhere', {}, { [A]: { env: URL } }, ''],
    ['its key is beside it', TOKEN, { [A]: { env: { ...URL, ...TOKEN } } }, ''],
    ['its key is in another file', TOKEN, { [A]: { env: URL }, [PROJECT]: HELPER }, ''],
    ["it is Anthropic's", TOKEN, { [A]: { env: ANTHROPIC } }, ''],
    ['claude.env asks for it', TOKEN, { [A]: { env: URL } }, '', { env: URL }],
    [
      'it is not loaded',
      TOKEN,
      { [PROJECT]: { env: URL } },
      '',
      { args: ['--setting-sources=user'] },
    ],
  ])('when %s', async (...[, env, contents, refused, claude = {}]) => {
    const adapters = setUp(env, { claude, pool: { projects: ['/src/api'] } });
    for (const folder of ['/state/s', '/src/api']) adapters.files.putFolder(folder);
    for (const [path, content] of Object.entries(contents)) adapters.put(path, content);
    const problem = `${Object.keys(contents)[0]} sets env.ANTHROPIC_BASE_URL`;
    for (const account of 'ab') {
      const launch = expect(launchOn(adapters, account));
      await (refused.includes(account)
        ? launch.rejects.toThrow(problem)
        : launch.resolves.toBeDefined());
    }
    expect((await adapters.faults()).split(`failure: ${problem}`)).toHaveLength(refused ? 2 : 1);
  });
});

describe('an Anthropic profile', () => {
  function withProfile(type: string, settings = {}) {
    const adapters = setUp({}, settings);
    adapters.files.put(`${PROFILES}/active_config`, 'work\n');
    adapters.put(`${PROFILES}/configs/work.json`, { authentication: { type } });
    return adapters;
  }

  it('is hidden when it would override every account', async () => {
    const { variablesOf, faults } = withProfile('oidc_federation');
    expect(await variablesOf(1)).toMatchObject({ home: '/b', profiles: '/b/anthropic' });
    expect(await faults()).toContain(`warning: ${PROFILES}/configs/work.json is an active`);
  });

  it.each([
    ['a Console sign-in', 'user_oauth', {}],
    ['the login of the only account', 'oidc_federation', { accounts: [{ name: 'only' }] }],
  ])('stays when it is %s', async (_, type, settings) => {
    const { variablesOf, faults } = withProfile(type, settings);
    expect(await variablesOf(0)).toMatchObject({ profiles: PROFILES });
    expect(await faults()).toBe('');
  });

  it('stays, and fails doctor, when claude.env asks for it', async () => {
    const claude = { env: { ANTHROPIC_CONFIG_DIR: PROFILES } };
    const { variablesOf, faults } = withProfile('oidc_federation', { claude });
    expect(await variablesOf(0)).toMatchObject({ profiles: PROFILES });
    expect(await faults()).toMatch(/^failure: claude.env sets ANTHROPIC_CONFIG_DIR[^\n]*$/);
  });
});

it('has doctor name a variable that turns hooks off', async () => {
  const { faults } = setUp({}, { claude: { env: { CLAUDE_CODE_SAFE_MODE: '1' } } });
  expect(await faults()).toBe('warning: are turned off by CLAUDE_CODE_SAFE_MODE in claude.env');
});
