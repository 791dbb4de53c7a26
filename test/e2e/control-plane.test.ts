import { execFile } from 'node:child_process';
import { mkdirSync, readFileSync, statSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, beforeAll, expect, it } from '@jest/globals';
import { defaultResponder, say, stall } from '../../scripts/stub/responder.js';
import { connectMcp } from '../server/mcp/mcp-client.js';
import { startRig, type Rig } from './rig.js';

const SESSION = 'ccl-api';
const BOT_TOKEN = '123456:made-up-bot-token';

let rig: Rig;
beforeAll(async () => {
  rig = await startRig({ sessions: [SESSION], env: { TELEGRAM_BOT_TOKEN: BOT_TOKEN } });
  await rig.untilSession(SESSION, { state: 'idle' });
});
afterAll(() => rig?.dispose());

const paneText = async () => (await rig.api(`sessions/${SESSION}/pane`)).body.text;
const panePid = async () =>
  (await rig.sandbox.tmux('display', '-p', '-t', `=${SESSION}:`, '#{pane_pid}')).trim();

it('lets the official MCP client list the tools, read the status and swap', async () => {
  const { tools, call, client } = await connectMcp(rig.url(), rig.token());
  const from = (await rig.status()).activeAccount;
  const to = from === 'a' ? 'b' : 'a';
  expect(tools.map(({ name }) => name)).toContain('trigger_swap');
  expect((await call('session_status')).structuredContent).toMatchObject({
    sessions: [{ name: SESSION, project: 'api', account: from }],
  });
  expect((await call('trigger_swap')).structuredContent).toMatchObject({ swapped: true, from, to });
  await rig.untilSession(SESSION, { state: 'idle', account: to });

  const listed = await call('list_checkpoints', { session: SESSION });
  const [{ id }] = (listed.structuredContent as { items: [{ id: number }] }).items;
  expect((await call('show_checkpoint', { id })).structuredContent).toMatchObject({
    reason: 'swap',
    account: from,
  });
  await client.close();
});

it("connects Claude Code by the manual's line, and answers its tool call", async () => {
  const { sandbox, stub } = rig;
  const manual = readFileSync(new URL('../../docs/api.md', import.meta.url), 'utf8');
  const line = /^claude mcp add [^`]+/m.exec(manual)![0];
  mkdirSync(join(sandbox.root, '.local/state'), { recursive: true });
  symlinkSync(rig.stateDir, join(sandbox.root, '.local/state/claude-failover'));
  const shell = async (command: string) => {
    const env = { ...sandbox.env, CLAUDE_CONFIG_DIR: sandbox.accountHome('a') };
    const run = promisify(execFile)('sh', ['-c', command], { env, cwd: sandbox.root });
    run.child.stdin?.end();
    return (await run).stdout;
  };

  // Only the port differs: the test's daemon takes a free one.
  await shell(line.replace('http://127.0.0.1:8765', rig.url()));
  expect(await shell('claude mcp list')).toMatch(/claude-failover: .* Connected/);

  const name = 'mcp__claude-failover__read_pane';
  stub.responder = ({ toolResults: [result] }) =>
    result === undefined ? { kind: 'tool', name, input: { name: SESSION } } : say(result);
  const answer = await shell(`claude -p --permission-mode=default --allowedTools=${name} Look`);
  stub.responder = defaultResponder;
  expect(JSON.parse(answer)).toMatchObject({ session: SESSION, text: expect.any(String) });
});

it('makes one swap of twenty requests at once', async () => {
  const { count } = (await rig.status()).swap;
  const answers = await Promise.all(Array.from({ length: 20 }, () => rig.api('trigger/swap', {})));
  expect(answers[0]).toMatchObject({ status: 200, body: { swapped: true } });
  for (const answer of answers) expect(answer).toEqual(answers[0]);
  expect((await rig.status()).swap).toMatchObject({ state: 'normal', count: count + 1 });
});

it('restarts a session in its conversation', async () => {
  await rig.untilSession(SESSION, { state: 'idle' });
  await rig.prompt(SESSION, 'SAY:remember me');
  await rig.until('it has answered', async () => /● remember me/.test(await paneText()));
  const { conversationId } = await rig.untilSession(SESSION, { state: 'idle' });
  const pid = await panePid();

  expect((await rig.api(`sessions/${SESSION}/restart`, {})).status).toBe(200);
  await rig.until('it is a new process', async () => (await panePid()) !== pid);
  await rig.untilSession(SESSION, { state: 'idle', conversationId });
  await rig.until('its history is back', async () => /● remember me/.test(await paneText()));
});

it('cancels a running task', async () => {
  rig.stub.responder = stall;
  const { id } = (await rig.api('tasks', { text: 'Never finish' })).body;
  await rig.untilSession('ccl-auto-0', { state: 'working', task: id, project: 'api' });
  expect((await rig.api(`tasks/${id}/cancel`, {})).body).toMatchObject({
    state: 'failed',
    reason: 'cancelled',
  });
  rig.stub.responder = defaultResponder;
});

it("shows a blocked session's question only with the token", async () => {
  const input = { url: 'https://example.invalid/private-words', prompt: 'Read it' };
  rig.stub.responder = () => ({ kind: 'tool', name: 'WebFetch', input });
  await rig.prompt(SESSION, 'Fetch it');
  const { question } = await rig.untilSession(SESSION, { state: 'blocked' });
  expect(question).toMatch(/\w/);
  const open = await (await fetch(`${rig.url()}/api/v1/sessions`)).json();
  expect(open).toContainEqual(expect.objectContaining({ state: 'blocked', question: null }));
});

it("shows no secret in a log, a reply, a metric or a session's environment", async () => {
  const reads = ['session_status', 'quota/status', 'events', 'tasks', 'checkpoints/1'];
  const seen = JSON.stringify([
    await Promise.all(reads.map((path) => rig.api(path))),
    await (await fetch(`${rig.url()}/metrics`)).text(),
    readFileSync(`/proc/${await panePid()}/environ`, 'utf8'),
    await rig.sandbox.tmux('show-environment', '-g'),
    rig.log,
    rig.stderr,
  ]);
  expect(seen).toMatch(/claude_failover_swaps_total.*CLAUDE_CONFIG_DIR=.*Listening on/);
  for (const secret of [rig.token(), BOT_TOKEN]) expect(seen).not.toContain(secret);
  expect(statSync(join(rig.stateDir, 'token')).mode & 0o777).toBe(0o600);
});

it('exits with 0 while a client follows the events', async () => {
  const headers = { authorization: `Bearer ${rig.token()}`, 'last-event-id': '0' };
  const stream = await fetch(`${rig.url()}/api/v1/events/stream`, { headers });
  const [text, status] = await Promise.all([stream.text(), rig.stop()]);
  expect([text, status]).toEqual([expect.stringMatching(/^event: status\n/), 0]);
});
