import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect } from '@jest/globals';
import { startStubApi, tokenOf, type StubApi } from '../../scripts/stub/stub-api.js';
import { scenario } from './scenario.js';
import { untilRecorded } from './transcripts.js';

let gateway: StubApi;
beforeAll(async () => void (gateway = await startStubApi()));
afterAll(() => gateway.close());

scenario(
  "sessions get neither an old tmux server's gateway nor a federation profile, and the log says so",
  {
    env: { CLAUDE_CODE_PROVIDER_MANAGED_BY_HOST: '1' },
    async prepare({ sandbox: { root, tmux } }) {
      const configs = join(root, '.config/anthropic/configs');
      mkdirSync(configs, { recursive: true });
      writeFileSync(join(root, 'identity'), 'made-up');
      const identity_token = { source: 'file', path: join(root, 'identity') };
      const authentication = {
        type: 'oidc_federation',
        federation_rule_id: 'fdrl_x',
        identity_token,
      };
      const profile = { version: '1.0', organization_id: 'made-up', authentication };
      writeFileSync(join(configs, 'default.json'), JSON.stringify(profile));
      await tmux('new-session', '-d', '-s', 'older');
      await tmux(
        'setenv',
        '-g',
        'ANTHROPIC_CUSTOM_HEADERS',
        `Authorization: Bearer ${tokenOf('x')}`,
      );
    },
  },
  async (rig) => {
    expect(await rig.converse('main', 'first')).toMatchObject({ account: 'a' });
    expect(rig.log.filter(({ level }) => level === 'warn').map(({ message }) => message)).toEqual([
      expect.stringContaining('CLAUDE_CODE_PROVIDER_MANAGED_BY_HOST is set here'),
      expect.stringContaining('is an active federation profile'),
    ]);
  },
);

scenario(
  "an inherited address is used while it has no key of its own, and then never gets an account's token",
  {
    accounts: ['a'],
    prepare({ env, stub, configure, beforeEachLaunch }) {
      // The stub stands in for the default host, which a session with no address would try.
      beforeEachLaunch(`export ANTHROPIC_BASE_URL="\${ANTHROPIC_BASE_URL:-${stub.url}}"`);
      configure({ claude: { env: { ANTHROPIC_BASE_URL: undefined } } });
      env.ANTHROPIC_BASE_URL = gateway.url;
    },
  },
  async (rig) => {
    await rig.prompt('main', 'SAY:by the proxy');
    await rig.shows('main', '● by the proxy');
    expect(gateway.requests).toMatchObject([{ account: 'a' }]);
    await untilRecorded(rig, gateway.requests[0], 'assistant', 'by the proxy');

    // The tmux server keeps the address from the first daemon.
    await rig.sandbox.tmux('new-session', '-d', '-s', 'keeper');
    await rig.stop();
    await rig.sandbox.tmux('kill-session', '-t', '=main:');
    Object.assign(rig.env, { ANTHROPIC_AUTH_TOKEN: tokenOf('gateway') });
    await rig.start();
    await rig.untilSession('main', { state: 'idle' });
    expect(await rig.converse('main', 'second')).toMatchObject({ account: 'a' });
    expect(gateway.requests).toHaveLength(1);
    expect(rig.log.map(({ message }) => message)).toContainEqual(
      expect.stringContaining('keeps ANTHROPIC_BASE_URL from the sessions of a'),
    );
  },
);
