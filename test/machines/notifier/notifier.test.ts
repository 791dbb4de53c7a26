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
import { START } from '../harness/plan.js';
import { published, settingsOf } from '../sink/samples.js';
import { startNotifier } from './rig.js';

const UP = () => ({ outcome: 'delivered' });
const DOWN = () => ({ outcome: 'failed', problem: '502' });
const HUNG = () => new Promise(() => {});
const LOG = settingsOf({ name: 'log' });

/** A log that always works, and a Telegram that answers as `world.telegram` says. */
function start(telegram, settings = {}) {
  const world = { telegram, triedAt: [], delivered: { log: [], telegram: [] } };
  const deliver = fromPromise(async ({ input: { sink, notice, now } }) => {
    if (sink === 'telegram') world.triedAt.push((now - START) / 1000);
    const receipt = await (sink === 'log' ? UP() : world.telegram(notice));
    if (receipt.outcome === 'delivered') world.delivered[sink].push(notice.message);
    return receipt;
  });
  const isExpendable = ({ context: { queue } }) => {
    if (queue[0].notice.message === 'crash') throw new Error('a bug');
    return queue[0].expendable;
  };
  const sink = sinkMachine.provide({ actors: { deliver }, guards: { isExpendable } });
  const logic = notifierMachine.provide({ actors: { sink } });
  const rig = startNotifier(logic, [LOG, settingsOf(settings)]);
  return Object.assign(world, rig, {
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
    const world = start(UP, { events: ['TaskFailed'] });
    world.publish('SwapFired');
    world.publish('TaskFailed');
    await world.pass();
    expect(world.delivered).toEqual({ log: ['SwapFired', 'TaskFailed'], telegram: ['TaskFailed'] });
  });

  test('backs off up to 30 s, and logs an outage once', async () => {
    const world = start(DOWN);
    world.publish('SwapFired');
    await world.pass(100);
    expect(world.triedAt).toEqual([0, 1, 3, 7, 15, 31, 61, 91]);
    expect(world.remarks).toEqual([expect.stringContaining('telegram sink is failing: 502')]);
  });

  test('gives up on a low-priority event when its retries are used', async () => {
    const world = start(HUNG, { retries: 2 });
    world.publish('TaskCompleted');
    await world.pass(100);
    expect(world.triedAt).toEqual([0, 11, 23]);
    expect(world.dropped()).toEqual({ log: 0, telegram: 1 });
    expect(world.remarks.at(-1)).toMatch(/dropped a TaskCompleted event: no answer within 10 s/);
  });

  test('delivers the important events in order after an outage of hours', async () => {
    const world = start(DOWN);
    const types = ['SwapRequested', 'SwapFailed', 'AllAccountsExhausted'];
    for (const type of ['QuotaWarning', ...types]) world.publish(type);
    await world.pass(3 * 3600);
    world.telegram = UP;
    await world.pass(30);
    expect(world.delivered.telegram).toEqual(types);
    expect(world.remarks.at(-1)).toBe('info: The telegram sink works again.');
  });

  test('is not blocked by events that always fail while others go through', async () => {
    const world = start(({ message }) => (message === 'bad' ? DOWN() : UP()));
    for (const message of ['bad', 'bad', 'a', 'b']) world.publish('TaskFailed', message);
    await world.pass(10);
    expect(world.delivered.telegram.toSorted()).toEqual(['a', 'b']);
    expect(world.dropped().telegram).toBe(2);
  });

  test('waits as long as it is asked to, through a reload too, and uses no retry', async () => {
    const world = start(() => ({ outcome: 'throttled', retryAfterMs: 40_000 }), { retries: 0 });
    world.publish('TaskCompleted');
    await world.pass(50);
    world.notifier.send({ type: 'briefing.changed', briefing: { sinks: [LOG, settingsOf()] } });
    world.telegram = UP;
    await world.pass(50);
    expect(world.triedAt).toEqual([0, 40, 80]);
    expect(world.delivered.telegram).toEqual(['TaskCompleted']);
  });
});

describe('a full queue', () => {
  test('drops low-priority events first, and is logged once each time it fills', async () => {
    const world = start(DOWN);
    for (const round of [1, 2]) {
      world.telegram = DOWN;
      world.delivered.telegram = [];
      for (const message of numbered('', 100)) {
        world.publish('TaskFailed', `failed${message}`);
        world.publish('TaskCompleted', `done${message}`);
        await world.pass();
      }
      world.telegram = UP;
      await world.pass(1);

      const got = (prefix) => world.delivered.telegram.filter((each) => each.startsWith(prefix));
      expect(got('failed')).toEqual(numbered('failed', 100));
      expect(got('done')).toEqual(numbered('done', 100).slice(72));
      expect(world.dropped()).toEqual({ log: 0, telegram: 72 * round });
      expect(world.remarks.filter((line) => /NotifierSaturated/.test(line))).toHaveLength(round);
    }
  });

  test('of important events keeps the newest, and takes no low-priority one', async () => {
    const world = start(UP);
    const messages = numbered('', 130);
    for (const message of messages) world.publish('TaskFailed', message);
    world.publish('TaskCompleted');
    await world.pass();
    expect(world.delivered.telegram).toEqual(messages.toSpliced(1, 2));
  });
});

describe('the notifier', () => {
  test('keeps queues through a reload, and tries them at once', async () => {
    const world = start(DOWN);
    world.publish('SwapFired');
    await world.pass(40);
    world.telegram = UP;
    world.notifier.send({
      type: 'briefing.changed',
      briefing: { sinks: [settingsOf({ events: [] })] },
    });
    world.publish('TaskFailed');
    await world.pass();
    expect(world.delivered).toEqual({ log: ['SwapFired'], telegram: ['SwapFired'] });
    expect(world.dropped()).toEqual({ telegram: 0 });
  });

  test('restarts a crashed sink with the rest of its queue', async () => {
    const world = start(({ message }) => (message === 'crash' ? DOWN() : UP()), { retries: 0 });
    world.publish('SwapFired', 'crash');
    world.publish('SwapFired', 'next');
    await world.pass();
    expect(world.delivered.telegram).toEqual(['next']);
    expect(world.dropped().telegram).toBe(1);
    expect(world.remarks).toEqual(['error: The telegram sink crashed: a bug. It was restarted.']);
  });

  test('turns off a sink that keeps crashing, until a reload', async () => {
    const world = start(DOWN, { retries: 0 });
    for (let count = 0; count <= MAX_RESTARTS; count++) world.publish('SwapFired', 'crash');
    await world.pass();
    expect(Object.keys(world.dropped())).toEqual(['log']);

    world.telegram = UP;
    world.notifier.send({ type: 'briefing.changed', briefing: { sinks: [LOG, settingsOf()] } });
    world.publish('SwapFired');
    await world.pass();
    expect(world.delivered.telegram).toEqual(['SwapFired']);
  });

  test('drains without waiting out a back-off, and ends as soon as the queues are empty', async () => {
    const world = start(DOWN);
    world.publish('SwapFired');
    await world.pass(40);
    world.telegram = UP;
    world.notifier.send({ type: 'drain' });
    await world.pass();
    expect(world.delivered.telegram).toEqual(['SwapFired']);
    expect(world.notifier.getSnapshot().status).toBe('done');
  });

  test('ends a drain at its deadline, and says what was left', async () => {
    const world = start(HUNG);
    world.publish('SwapFired');
    world.notifier.send({ type: 'drain' });
    await world.pass(DRAIN_DEADLINE_MS / 1000);
    expect(world.notifier.getSnapshot().status).toBe('done');
    expect(world.remarks).toEqual(['warn: The telegram sink stopped. Events left undelivered: 1.']);
  });
});
