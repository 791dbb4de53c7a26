import { expect, test } from '@jest/globals';
import { createActor, createMachine, fromPromise, toPromise } from 'xstate';
import { HIDDEN, redactEvent, redactSnapshot } from '../../../server/inspector/redaction.js';

test('names, numbers and flags pass', () => {
  const event = { type: 'swap.requested', account: 'büro', force: true, at: 5, released: ['s-0'] };

  expect(redactEvent(event)).toEqual(event);
});

test.each([
  ['a key that nobody listed', { brandNew: 'secret' }],
  ['a list', { lines: ['secret'] }],
  ['a nested key', { account: { note: 'secret' } }],
  ["a task's id", { id: 'secret' }],
  ['a reason', { reason: 'secret' }],
  ['something that looks like a snapshot', { snapshot: { value: 'secret' } }],
  ['a sentence under a listed key', { name: 'a secret sentence' }],
  ['a path under a listed key', { source: '/home/secret' }],
  ['a path as a key', { '/home/secret': 1 }],
  ['an error', { error: Object.assign(new Error('secret'), { name: 'secret' }) }],
  ['an object that serialises itself', { output: { toJSON: () => 'secret' } }],
  ['a URL', { url: new URL('http://localhost/secret') }],
])('text in %s is hidden', (_, fields) => {
  expect(JSON.stringify(redactEvent({ type: 'x', ...fields }))).not.toContain('secret');
});

test('bytes are hidden, and a cycle ends', () => {
  const loop: Record<string, unknown> = {};
  loop.next = loop;
  const redacted = redactEvent({ type: 'x', bytes: Buffer.from('secret'), loop });

  expect(redacted.bytes).toBe(HIDDEN);
  expect(JSON.stringify(redacted.loop)).toContain(HIDDEN);
});

test("a machine's snapshot keeps its state, also inside an event", () => {
  const snapshot = createActor(
    createMachine({
      context: { question: 'secret', looks: 2 },
      initial: 'live',
      states: { live: { tags: 'watched', initial: 'idle', states: { idle: {} } } },
    }),
  ).getSnapshot();
  const state = { status: 'active', value: { live: 'idle' } };

  expect(redactSnapshot(snapshot)).toEqual({
    ...state,
    tags: ['watched'],
    context: { question: HIDDEN, looks: 2 },
  });
  expect(redactEvent({ type: 'xstate.snapshot.child', snapshot }).snapshot).toEqual(state);
});

test("a promise's input, output and error are hidden", async () => {
  const done = createActor(
    fromPromise(async () => 'secret'),
    { input: 'secret' },
  ).start();
  const failed = createActor(fromPromise(() => Promise.reject('secret'))).start();
  expect(redactSnapshot(done.getSnapshot())).toEqual({ status: 'active', input: HIDDEN });

  await Promise.allSettled([toPromise(done), toPromise(failed)]);

  expect(redactSnapshot(done.getSnapshot())).toEqual({ status: 'done', output: HIDDEN });
  expect(redactSnapshot(failed.getSnapshot())).toEqual({ status: 'error', error: HIDDEN });
});
