import { once } from 'node:events';
import { get } from 'node:http';
import { afterEach, beforeEach, expect, test } from '@jest/globals';
import { until } from '../../support/until.js';
import { startBridge, TOKEN } from './bridge-rig.js';
import { connectInspector } from './client.js';

let rig: Awaited<ReturnType<typeof startBridge>>;
beforeEach(async () => void (rig = await startBridge()));
afterEach(() => rig.stop());

async function signedIn() {
  const client = await connectInspector(rig.url, TOKEN);
  await until('the first actors', () => client.statesOf('hall').length > 0);
  return client;
}

test('one who comes late gets every live actor as it is now, and none that is gone', async () => {
  for (let count = 0; count < 300; count++) {
    rig.root.send({ type: 'add', name: 'candle' });
    rig.root.send({ type: 'remove', name: 'candle' });
  }
  rig.root.send({ type: 'add', name: 'desk' });
  rig.press('desk');

  const client = await signedIn();
  await until('the last actor', () => client.statesOf('desk').length > 0);

  expect(client.actors().map(({ name }) => name)).toEqual(['root', 'hall', 'desk']);
  expect(client.actor('desk')).toMatchObject({
    _version: expect.any(String),
    rootId: rig.root.sessionId,
    parentId: rig.root.sessionId,
    snapshot: { status: 'active', value: 'on' },
  });
  expect(JSON.parse(client.actor('desk')!.definition!)).toMatchObject({
    id: 'lamp',
    states: { off: { on: { press: 'on' } } },
  });
});

test('a new actor is introduced once, before its events and snapshots', async () => {
  const client = await signedIn();

  rig.root.send({ type: 'add', name: 'desk' });
  rig.press('desk');
  await until('the press', () => client.statesOf('desk').includes('on'));

  const own = client.messages.filter((it) => it.sessionId === client.actor('desk')!.sessionId);
  expect(own.map(({ type, event }) => [type, event?.type])).toEqual([
    ['@xstate.actor', undefined],
    ['@xstate.event', 'xstate.init'],
    ['@xstate.snapshot', 'xstate.init'],
    ['@xstate.event', 'press'],
    ['@xstate.snapshot', 'press'],
  ]);
});

test.each([
  ['a wrong token', 'wrong', 4401],
  ['an empty token', '', 4401],
  ['an overlong message', 'x'.repeat(10_000), 1009],
])('%s gets nothing', async (_, token, code) => {
  const client = await connectInspector(rig.url, token);
  rig.press('hall');

  expect(await client.closed).toBe(code);
  expect(client.messages).toEqual([]);
});

test.each([
  { host: 'gateway.example' },
  { host: '127.0.0.1.example' },
  { origin: 'https://stately.ai' },
  { origin: 'http://127.0.0.1:1' },
  { origin: 'null' },
])('neither the page nor the socket admits %j, even with the token', async (headers) => {
  const [response] = await once(get(`${rig.url}/inspector`, { headers }), 'response');

  expect(response.resume().statusCode).toBe(403);
  await expect(connectInspector(rig.url, TOKEN, { headers })).rejects.toThrow('403');
});

test('a peer that is not on loopback is refused', async () => {
  rig.server.on('connection', (socket) =>
    Object.defineProperty(socket, 'remoteAddress', { value: '192.0.2.1' }),
  );

  await expect(connectInspector(rig.url, TOKEN)).rejects.toThrow('403');
});

test('a ninth client is refused', async () => {
  await Promise.all(Array.from({ length: 8 }, signedIn));

  await expect(connectInspector(rig.url, TOKEN)).rejects.toThrow('503');
});

test('a client that stops reading is dropped, and another is not', async () => {
  const connecting = once(rig.server, 'connection');
  const slow = await signedIn();
  const [serverSide] = await connecting;
  const quick = await signedIn();
  slow.socket.pause();

  const bulk = { type: 'bulk', names: Array(4000).fill('x'.repeat(80)) };
  for (let sent = 1; !serverSide.destroyed && sent < 200; sent++) {
    rig.root.send(bulk);
    await until('the quick one has it', () => quick.statesOf('root').length > sent);
  }
  rig.press('hall');

  expect(serverSide.destroyed).toBe(true);
  await until('the quick one still hears', () => quick.statesOf('hall').includes('on'));
  slow.socket.terminate();
});

test('closing drops the clients and admits no more', async () => {
  const client = await signedIn();

  rig.bridge.close();

  await client.closed;
  await expect(connectInspector(rig.url, TOKEN)).rejects.toThrow('503');
});
