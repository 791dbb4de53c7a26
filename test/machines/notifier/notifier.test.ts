import { setImmediate } from 'node:timers/promises';
import { describe, expect, test } from '@jest/globals';
import { fromPromise } from 'xstate';
import {
  DRAIN_DEADLINE_MS,
  droppedBySink,
  MAX_RESTARTS,
  notifierMachine,
} from '../../../machines/notifier/notifier-machine.js';
import { sinkMachine } from '../../../machines/sink/sink-machine.js';
import { START } from '../paths/start-actor.js';
import { published, settingsOf } from '../sink/samples.js';
import { startNotifier } from './rig.js';

const UP = () => ({ outcome: 'delivered' });
const DOWN = () => ({ outcome: 'failed', problem: '502' });
const HUNG = () => new Promise(() => {});
const LOG = settingsOf({ name: 'log' });

/** A log that always works, and a Telegram that answers as `adapters.telegram` says. */
function start(telegram, settings = {}) {
  const adapters = { telegram, triedAt: [], delivered: { log: [], telegram: [] } };
  const deliver = fromPromise(async ({ input: { sink, notice, now } }) => {
    if (sink === 'telegram') adapters.triedAt.push((now - START) / 1000);
    const receipt = await (sink === 'log' ? UP() : adapters.telegram(notice));
    if (receipt.outcome === 'delivered') adapters.delivered[sink].push(notice.message);
    return receipt;
  });
  const isExpendable = ({ context: { queue } }) => {
    if (queue[0].notice.message === 'crash') throw new Error('a bug');
    return queue[0].expendable;
  };
  const sink = sinkMachine.provide({ actors: { deliver }, guards: { isExpendable } });
  const logic = notifierMachine.provide({ actors: { sink } });
  const rig = startNotifier(logic, [LOG, settingsOf(settings)]);
  return Object.assign(adapters, rig, {
    publish: (type, message = type) => rig.notifier.send(published(type, { message })),
    dropped: () => droppedBySink(rig.notifier.getSnapshot()),
    async pass(seconds = 0) {
      await setImmediate();
      for (let passed = 0; passed < seconds; passed++) {
        rig.clock.increment(1000);
        await setImmediate();
      }
    },
  });
}

const numbered = (prefix, count) => Array.from({ length: count }, (_, n) => `${prefix}${n}`);

describe('a sink', () => {
  test('gets only the events of its filter', async () => {
    const adapters = start(UP, { events: ['TaskFailed'] });
    adapters.publish('SwapFired');
    adapters.publish('TaskFailed');
    await adapters.pass();
    expect(adapters.delivered).toEqual({
      log: ['SwapFired', 'TaskFailed'],
      telegram: ['TaskFailed'],
    });
  });

  test('backs off up to 30 s, and logs an outage once', async () => {
    const adapters = start(DOWN);
    adapters.publish('SwapFired');
    await adapters.pass(100);
    expect(adapters.triedAt).toEqual([0, 1, 3, 7, 15, 31, 61, 91]);
    expect(adapters.logLines).toEqual([expect.stringContaining('telegram sink is failing: 502')]);
  });

  test('gives up on a low-priority event when its retries are used', async () => {
    const adapters = start(HUNG, { retries: 2 });
    adapters.publish('TaskCompleted');
    await adapters.pass(100);
    expect(adapters.triedAt).toEqual([0, 11, 23]);
    expect(adapters.dropped()).toEqual({ log: 0, telegram: 1 });
    expect(adapters.logLines.at(-1)).toMatch(
      /dropped a TaskCompleted event: no answer within 10 s/,
    );
  });

  test('delivers the important events in order after an outage of hours', async () => {
    const adapters = start(DOWN);
    const types = ['SwapRequested', 'SwapFailed', 'AllAccountsExhausted'];
    for (const type of ['QuotaWarning', ...types]) adapters.publish(type);
    await adapters.pass(3 * 3600);
    adapters.telegram = UP;
    await adapters.pass(30);
    expect(adapters.delivered.telegram).toEqual(types);
    expect(adapters.logLines.at(-1)).toBe('info: The telegram sink works again.');
  });

  test('is not blocked by events that always fail while others go through', async () => {
    const adapters = start(({ message }) => (message === 'bad' ? DOWN() : UP()));
    for (const message of ['bad', 'bad', 'a', 'b']) adapters.publish('TaskFailed', message);
    await adapters.pass(10);
    expect(adapters.delivered.telegram.toSorted()).toEqual(['a', 'b']);
    expect(adapters.dropped().telegram).toBe(2);
  });

  test('waits as long as it is asked to, through a reload too, and uses no retry', async () => {
    const adapters = start(() => ({ outcome: 'throttled', retryAfterMs: 40_000 }), { retries: 0 });
    adapters.publish('TaskCompleted');
    await adapters.pass(50);
    adapters.notifier.send({ type: 'desired.changed', desired: { sinks: [LOG, settingsOf()] } });
    adapters.telegram = UP;
    await adapters.pass(50);
    expect(adapters.triedAt).toEqual([0, 40, 80]);
    expect(adapters.delivered.telegram).toEqual(['TaskCompleted']);
  });
});

describe('a full queue', () => {
  test('drops low-priority events first, and is logged once each time it fills', async () => {
    const adapters = start(DOWN);
    for (const round of [1, 2]) {
      adapters.telegram = DOWN;
      adapters.delivered.telegram = [];
      for (const message of numbered('', 100)) {
        adapters.publish('TaskFailed', `failed${message}`);
        adapters.publish('TaskCompleted', `done${message}`);
        await adapters.pass();
      }
      adapters.telegram = UP;
      await adapters.pass(1);

      const got = (prefix) => adapters.delivered.telegram.filter((each) => each.startsWith(prefix));
      expect(got('failed')).toEqual(numbered('failed', 100));
      expect(got('done')).toEqual(numbered('done', 100).slice(72));
      expect(adapters.dropped()).toEqual({ log: 0, telegram: 72 * round });
      expect(adapters.logLines.filter((line) => /NotifierSaturated/.test(line))).toHaveLength(
        round,
      );
    }
  });

  test('of important events keeps the newest, and takes no low-priority one', async () => {
    const adapters = start(UP);
    const messages = numbered('', 130);
    for (const message of messages) adapters.publish('TaskFailed', message);
    adapters.publish('TaskCompleted');
    await adapters.pass();
    expect(adapters.delivered.telegram).toEqual(messages.toSpliced(1, 2));
  });
});

describe('the notifier', () => {
  test('keeps queues through a reload, and tries them at once', async () => {
    const adapters = start(DOWN);
    adapters.publish('SwapFired');
    await adapters.pass(40);
    adapters.telegram = UP;
    adapters.notifier.send({
      type: 'desired.changed',
      desired: { sinks: [settingsOf({ events: [] })] },
    });
    adapters.publish('TaskFailed');
    await adapters.pass();
    expect(adapters.delivered).toEqual({ log: ['SwapFired'], telegram: ['SwapFired'] });
    expect(adapters.dropped()).toEqual({ telegram: 0 });
  });

  test('restarts a crashed sink with the rest of its queue', async () => {
    const adapters = start(({ message }) => (message === 'crash' ? DOWN() : UP()), { retries: 0 });
    adapters.publish('SwapFired', 'crash');
    adapters.publish('SwapFired', 'next');
    await adapters.pass();
    expect(adapters.delivered.telegram).toEqual(['next']);
    expect(adapters.dropped().telegram).toBe(1);
    expect(adapters.logLines).toEqual([
      expect.stringMatching(/^error: The telegram sink crashed: [^]*a bug. It was restarted.$/),
    ]);
  });

  test('turns off a sink that keeps crashing, until a reload', async () => {
    const adapters = start(DOWN, { retries: 0 });
    for (let count = 0; count <= MAX_RESTARTS; count++) adapters.publish('SwapFired', 'crash');
    await adapters.pass();
    expect(Object.keys(adapters.dropped())).toEqual(['log']);

    adapters.telegram = UP;
    adapters.notifier.send({ type: 'desired.changed', desired: { sinks: [LOG, settingsOf()] } });
    adapters.publish('SwapFired');
    await adapters.pass();
    expect(adapters.delivered.telegram).toEqual(['SwapFired']);
  });

  test('drains without waiting out a back-off, and ends as soon as the queues are empty', async () => {
    const adapters = start(DOWN);
    adapters.publish('SwapFired');
    await adapters.pass(40);
    adapters.telegram = UP;
    adapters.notifier.send({ type: 'drain' });
    await adapters.pass();
    expect(adapters.delivered.telegram).toEqual(['SwapFired']);
    expect(adapters.notifier.getSnapshot().status).toBe('done');
  });

  test('ends a drain at its deadline, and says what was left', async () => {
    const adapters = start(HUNG);
    adapters.publish('SwapFired');
    adapters.notifier.send({ type: 'drain' });
    await adapters.pass(DRAIN_DEADLINE_MS / 1000);
    expect(adapters.notifier.getSnapshot().status).toBe('done');
    expect(adapters.logLines).toEqual([
      'warn: The telegram sink stopped. Events left undelivered: 1.',
    ]);
  });
});
