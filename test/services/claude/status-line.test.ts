import { expect, it } from '@jest/globals';
import { launchOn, rigWith } from '../setup/setup-rig.js';

const [USER, PROJECT, LOCAL] = [
  '/a/settings.json',
  '/src/api/.claude/settings.json',
  '/src/api/.claude/settings.local.json',
];
const line = (name: string) => ({ statusLine: { type: 'command', command: `of-${name}` } });
const ALL = { [USER]: line('user'), [PROJECT]: line('project'), [LOCAL]: line('local') };

it.each([
  ['local', [], {}],
  ['project', [], { [LOCAL]: '{' }],
  ['user', [], { [LOCAL]: {}, [PROJECT]: { ...line('project'), hooks: 'wrong' } }],
  ['root', [], { '/src/.git/HEAD': '', '/src/.claude/settings.local.json': line('root') }],
  ['user', ['--setting-sources', 'user'], {}],
  ['project', ['--setting-sources=user,project'], {}],
  [undefined, ['--setting-sources', 'local'], { [LOCAL]: {} }],
  [undefined, ['--setting-sources', ''], {}],
  [undefined, ['--restricted'], {}],
  [undefined, ['--safe-mode'], {}],
  [undefined, ['--bare'], {}],
  [undefined, [], { [USER]: { disableAllHooks: true } }],
  [undefined, [], { [LOCAL]: { statusLine: { command: 'of-no-type' } } }],
])('runs the status line of %s with %j and %j', async (expected, args, changes) => {
  const { settings } = await launchOn(rigWith({ ...ALL, ...changes }, { claude: { args } }), 'a');
  expect(/of-(\w+)/.exec(settings.statusLine.command)?.[1]).toBe(expected);
});

it.each([
  [undefined, 10],
  [2, 2],
  [60, 10],
  ['often', 10],
])('asked to refresh every %j seconds, it does so every %d', async (refreshInterval, expected) => {
  const statusLine = { ...line('user').statusLine, refreshInterval };
  const { settings } = await launchOn(rigWith({ [USER]: { statusLine } }), 'a');
  expect(settings.statusLine.refreshInterval).toBe(expected);
});
