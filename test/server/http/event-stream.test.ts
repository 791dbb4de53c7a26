import { createInterface } from 'node:readline';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, it } from '@jest/globals';
import { until } from '../../support/until.js';
import { startFakeDaemon, type FakeDaemon } from '../fake-daemon.js';

const PATH = '/api/v1/events/stream';
const DROPPED = 'Dropped a live client that does not keep up.';

async function follow(daemon: FakeDaemon, headers = {}) {
  const response = await daemon.open(PATH, { headers });
  const frames: Record<string, string>[] = [];
  let frame = {};
  createInterface(response)
    .on('error', () => undefined)
    .on('line', (line) => {
      const [, field, value] = /^(\w*): (.*)$/s.exec(line) ?? [];
      if (line !== '') return void (frame[field!] = value);
      frames.push(frame);
      frame = {};
    });
  const named = (name) => frames.filter(({ event }) => event === name);
  return {
    response,
    statuses: () => named('status').map(({ data }) => JSON.parse(data!)),
    notices: () => named('notice').map(({ id, data }) => [Number(id), JSON.parse(data!).message]),
  };
}

it('begins with the status, and sends one more for a burst of changes', async () => {
  const daemon = await startFakeDaemon();
  const stream = await follow(daemon);
  expect(stream.response.headers['content-type']).toMatch(/^text\/event-stream/);
  for (let used = 1; used <= 50; used += 1) {
    daemon.seeUsage('a', { fiveHour: { used: used / 100, resetsAt: null }, week: null });
  }
  const usages = () => stream.statuses().map(({ accounts }) => accounts[0].usage5h);
  await until('the change arrives', () => usages().includes(0.5));
  expect(new Set(usages())).toEqual(new Set([null, 0.5]));
});

it('sends only new notices, whose text cannot forge an event', async () => {
  const daemon = await startFakeDaemon();
  daemon.raise('old');
  const stream = await follow(daemon);
  const message = 'new\n\nevent: notice\nid: 9\ndata: {}\r\n\r\n';
  daemon.raise(message);
  await until('it arrives', () => stream.notices().length);
  expect(stream.notices()).toEqual([[2, message]]);
});

it('replays what a reader missed and goes on, with no gap and no repeat', async () => {
  const daemon = await startFakeDaemon();
  const raise = (id: number) => daemon.raise(`${id}`.padEnd(4000));
  for (let id = 1; id <= 900; id += 1) raise(id);
  const stream = await follow(daemon, { 'last-event-id': '10' });
  for (let id = 901; id <= 1000; id += 1) await nextTurn(raise(id));
  await until('the last arrives', () => stream.notices().at(-1)?.[0] === 1000);
  expect(stream.notices().map(([id]) => id)).toEqual(Array.from({ length: 990 }, (_, i) => i + 11));
});

it('drops a reader that has stopped reading, and keeps the one that reads', async () => {
  const daemon = await startFakeDaemon();
  const stuck = (await daemon.open(PATH)).on('error', () => undefined);
  const reader = await follow(daemon);
  let count = 0;
  // The kernel buffers some megabytes before the daemon has to.
  while (!daemon.log.includes(DROPPED) && count < 1000) {
    daemon.raise('x'.repeat(64 * 1024));
    await nextTurn((count += 1));
    await nextTurn();
  }
  expect(daemon.log.filter((line) => line === DROPPED)).toHaveLength(1);
  await until('it is hung up on', () => stuck.resume().destroyed);
  expect(stuck.complete).toBe(false);
  await until('the other has them all', () => reader.notices().length === count);
});

it('ends cleanly when the daemon stops', async () => {
  const daemon = await startFakeDaemon();
  const { response } = await follow(daemon);
  await daemon.stop();
  await until('it ends', () => response.destroyed);
  expect(response.complete).toBe(true);
});
