import { expect, it, jest } from '@jest/globals';
import { checkSetups } from '../../../services/doctor/setup-checks.js';
import { rigWith } from '../setup/setup-rig.js';

const hooks = (hook: object) => ({ PreToolUse: [{ hooks: [hook] }] });
const GUARDED = { hooks: hooks({ type: 'command', command: 'check' }) };
const FURNISHED = {
  '/a/settings.json': { model: 'opus', env: { KEY: 'secret' }, theme: 'dark' },
  '/a/.claude.json': { mcpServers: { notes: { env: { KEY: 'secret' } } } },
  '/a/skills/x/SKILL.md': '',
  '/b/settings.json': { theme: 'light' },
};

it.each([
  ['ok set-up: b lacks nothing of a now; setup_from would keep it so', {}, null],
  [
    'warning set-up: b differs from a in skills/x, setting env, setting model, MCP server notes; it has its own setting theme',
    FURNISHED,
    null,
  ],
  [
    'ok set-up: b follows a; its next launch updates skills/x, setting env, setting model; it keeps its own setting theme',
    FURNISHED,
    'a',
  ],
  ['warning set-up: /b/settings.json is not valid JSON', { '/b/settings.json': '{' }, 'a'],
  ['failure guards: /a/settings.json is not valid JSON', { '/a/settings.json': '{' }, null],
  [
    'warning guards: b runs without a guard of a: a PreToolUse hook of type http',
    { '/a/settings.json': { hooks: hooks({ type: 'http' }) } },
    null,
  ],
  [
    'failure guards: no session can start on b',
    { '/a/settings.json': GUARDED, '/b/settings.json': { ...GUARDED, disableAllHooks: true } },
    null,
  ],
])('says "%s", and changes nothing', async (expected, contents, setup_from) => {
  const accounts = [
    { name: 'a', home: '/a' },
    { name: 'b', home: '/b', setup_from },
  ];
  const adapters = rigWith(contents, { accounts });
  const write = jest.spyOn(adapters.files, 'write');
  const findings = await checkSetups(adapters);
  expect(findings.map((it) => `${it.level} ${it.subject}: ${it.detail}`)).toContain(expected);
  expect(JSON.stringify(findings)).not.toContain('secret');
  expect(write).not.toHaveBeenCalled();
});
