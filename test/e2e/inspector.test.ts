import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { expect, test } from '@jest/globals';
import { bash, say } from '../../scripts/stub/responder.js';
import { connectInspector } from '../server/inspector/client.js';
import { MAIN, startRig } from './rig.js';

// Each is one word, so only the list of keys can keep it in.
const MARKERS = {
  token: 'MARKtoken',
  variable: 'MARKvariable',
  project: 'MARKproject',
  id: 'MARKid',
  title: 'MARKtitle',
  text: 'MARKtext',
  tool: 'MARKtool',
  draft: 'MARKdraft',
  reason: 'MARKreason',
};

test('a client follows a real swap, and sees no private text', async () => {
  const rig = await startRig({
    stopped: true,
    projects: [MARKERS.project],
    sessions: ['desk'],
    env: { CLAUDE_FAILOVER_TOKEN: MARKERS.token },
    config: { claude: { env: { PRIVATE: MARKERS.variable } }, quota: { poll_interval: '1s' } },
  });
  rig.stub.responder = ({ account, toolResults }) => {
    if (account === 'b') return say(`TASK-FAILED: ${MARKERS.reason}`);
    return toolResults.length === 0 ? bash(`echo ${MARKERS.tool}`) : { kind: 'limit' };
  };
  const options = { env: rig.env, cwd: rig.sandbox.root, stdio: 'ignore' } as const;
  const daemon = (rig.daemon = spawn(process.execPath, [MAIN, 'run', '--inspect'], options));
  await rig.untilSession('desk', { state: 'idle' });

  const client = await connectInspector(rig.url(), MARKERS.token);
  await rig.type('desk', MARKERS.draft);
  await rig.api('tasks', { id: MARKERS.id, title: MARKERS.title, text: MARKERS.text });
  await rig.until('the task has failed', async () => {
    const { body } = await rig.api(`tasks/${MARKERS.id}`);
    return body.reason === MARKERS.reason;
  });
  const pane = await rig.api('sessions/desk/pane');
  const events = await rig.api('events');
  await rig.until('the swap has been heard of', () =>
    /saving.*switching.*resuming.*normal/.test(JSON.stringify(client.statesOf('switcher'))),
  );
  const late = await connectInspector(rig.url(), MARKERS.token);
  await rig.until('the late client is up to date', () => late.statesOf('janitor').length > 0);

  // The daemon did hold these.
  expect(pane.body.text).toContain(MARKERS.draft);
  const { snippet } = events.body.find(({ type }) => type === 'SwapRequested');
  expect(snippet).toContain('hit your');
  expect(JSON.stringify(events.body)).toContain(MARKERS.title);

  const heard = JSON.stringify([client.messages, late.messages]);
  expect(heard.match(/.{0,80}(MARK|hit your|Your task is in|made-up)/g)).toBeNull();
  expect(heard).not.toContain(rig.sandbox.root);
  expect(client.eventsOf('quota:a')).toContain('evidence.seen');
  expect(client.eventsOf('session:ccl-auto-0')).toContain('turn.failed');
  expect(late.actors().map(({ name }) => name)).toEqual(
    expect.arrayContaining(['root', 'switcher', 'quota:a', 'quota:b', 'session:desk', 'notifier']),
  );
  expect(late.actor('switcher')?.snapshot?.context).toMatchObject({ active: 'b', count: 1 });
  expect(late.actor('quota:a')?.snapshot?.value).toMatchObject({
    availability: 'exhausted',
  });
  expect(late.actor('session:desk')?.definition).not.toMatch(/"\[(Object|Array)\]"/);

  daemon.kill('SIGTERM');
  expect(await once(daemon, 'exit')).toEqual([0, null]);
}, 300_000);

test('without the flag there is no inspector', async () => {
  const rig = await startRig();

  expect((await fetch(`${rig.url()}/inspector`)).status).toBe(404);
  await expect(connectInspector(rig.url(), rig.token())).rejects.toThrow('404');
});
