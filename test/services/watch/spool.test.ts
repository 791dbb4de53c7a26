import { expect, it } from '@jest/globals';
import { Spool } from '../../../services/watch/spool.js';
import { smallRig, START } from '../claude/small-rig.js';

function setUp(adapters = smallRig()) {
  const heard: string[] = [];
  const listener = { receipt: 'kept' };
  const spool = new Spool(adapters, ({ payload }) => {
    if (listener.receipt !== 'refused') heard.push(payload.prompt);
    return listener.receipt;
  });
  const put = (name, prompt) =>
    adapters.files.put(`/state/spool/${name}`, JSON.stringify({ prompt }));
  return {
    adapters,
    spool,
    heard,
    listener,
    put,
    left: () => adapters.files.names('/state/spool'),
  };
}

it('delivers by time, then by uptime and pid as numbers, each once', async () => {
  const { adapters, spool, heard, put } = setUp();
  put('l1.100.00.10', 'fourth');
  put('l1.100.00.9', 'third');
  put('l1.99.99.700', 'second');
  put('l1.5000.00.1', 'before the reboot');
  adapters.files.touch('/state/spool/l1.5000.00.1', START - 1);
  await Promise.all([spool.read(), spool.read()]);
  await spool.read();
  expect(heard).toEqual(['before the reboot', 'second', 'third', 'fourth']);
});

it('keeps the order of a long backlog, and removes what changed no state', async () => {
  const { spool, heard, listener, put, left } = setUp();
  const prompts = Array.from({ length: 300 }, (_, index) => String(index));
  for (const prompt of prompts) put(`l1.1.00.${prompt}`, prompt);
  listener.receipt = 'spent';
  await spool.read();
  expect(heard).toEqual(prompts);
  expect([left(), spool.applied()]).toEqual([[], []]);
});

it('waits for a file that is half written, without holding up the others', async () => {
  const { adapters, spool, heard, put } = setUp();
  adapters.files.put('/state/spool/l1.1.00.1', '{"prompt":');
  put('l2.1.00.2', 'whole');
  await spool.read();
  adapters.files.append('/state/spool/l1.1.00.1', '"finished"}');
  await spool.read();
  expect(heard).toEqual(['whole', 'finished']);
});

it('gives up on a file that is never finished', async () => {
  const { adapters, spool, heard, left } = setUp();
  adapters.files.put('/state/spool/l1.1.00.1', '');
  adapters.clock.time += 60_000;
  await spool.read();
  expect([heard, left()]).toEqual([[], []]);
});

it('offers again what was refused', async () => {
  const { spool, heard, listener, put } = setUp();
  put('l1.1.00.1', 'one');
  listener.receipt = 'refused';
  await spool.read();
  listener.receipt = 'kept';
  await spool.read();
  expect(heard).toEqual(['one']);
});

it('replays after a crash exactly what the saved state lacks', async () => {
  const before = setUp();
  before.put('l1.1.00.1', 'saved');
  await before.spool.read();
  const saved = before.spool.applied();
  before.put('l1.2.00.2', 'heard, but not saved');
  await before.spool.read();
  before.put('l1.3.00.3', 'while down');

  const after = setUp(before.adapters);
  after.spool.restore(saved);
  await after.spool.read();
  await after.spool.discard(saved);
  expect(after.heard).toEqual(['heard, but not saved', 'while down']);
  expect(after.left()).toEqual(['l1.2.00.2', 'l1.3.00.3']);
  expect(after.spool.applied()).toEqual(after.left());
});
