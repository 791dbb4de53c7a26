import { expect, jest, test } from '@jest/globals';
import type { Phase } from '../../machines/root/root-types.js';
import { Journal, type Happening } from '../../services/journal.js';
import { START } from './queue/queue-rig.js';
import { NOTHING_PERSISTED, stateRig } from './state/state-rig.js';

const NOTICE = { type: 'SwapFired', message: 'Moved.', at: '2030-01-01T00:00:00.000Z' } as const;

function journalRig() {
  const adapters = stateRig();
  const notify = jest.fn(async () => {});
  const journal = new Journal({ ...adapters, serviceManager: { notify, watchdogMs: null } });
  const heard: Happening[] = [];
  return {
    ...{ ...adapters, journal, heard, notify },
    unsubscribe: journal.subscribe((happening) => heard.push(happening)),
    publish: () => journal.take({ type: 'notice.published', notice: NOTICE }),
    reach: (phase: Phase) => journal.take({ type: 'phase.reached', phase }),
    report({
      state = 'available',
      used = 0.2,
      active = 'main',
      swap = null as object | null,
    } = {}) {
      const usage = { fiveHour: { used, resetsAt: START + 1000 }, week: null, at: START };
      const statuses = {
        accounts: { main: { name: 'main', state, persisted: { usage } } },
        sessions: {},
        switcher: { state: 'normal', persisted: { active, swap } },
      };
      journal.take({
        type: 'registry.changed',
        registry: { persisted: NOTHING_PERSISTED, statuses } as never,
      });
    },
  };
}

test('a notice goes into the history, and to each follower until it leaves', () => {
  const { publish, unsubscribe, heard, database } = journalRig();
  publish();
  unsubscribe();
  publish();
  const row = { ts: START, type: 'SwapFired', body: JSON.stringify(NOTICE) };
  expect(database.events({ limit: 9 })).toEqual([1, 2].map((id) => ({ id, ...row })));
  expect(heard).toEqual([{ kind: 'notice', id: 1, notice: NOTICE }]);
});

test('followers still hear while the database fails, and each outage is logged once', () => {
  const { publish, heard, database, log } = journalRig();
  const full = new Error('disk full');
  for (const failure of [full, full, null, full]) {
    database.failure = failure;
    publish();
  }
  expect(heard).toMatchObject([{ id: null }, { id: null }, { id: 1 }, { id: null }]);
  const line = ['The history is not being recorded: disk full'];
  expect(log.error.mock.calls).toEqual([line, line]);
});

test('a follower that throws does not keep an event from the next', () => {
  const { journal, publish, log } = journalRig();
  const next = jest.fn();
  journal.subscribe(() => {
    throw new Error('gone');
  });
  journal.subscribe(next);
  publish();
  expect(next).toHaveBeenCalledTimes(1);
  expect(log.error).toHaveBeenCalledWith(expect.stringContaining('gone'));
});

test('states are logged and usage is sampled only when they change', () => {
  const { report, log, database, time } = journalRig();
  report();
  report();
  report({ state: 'exhausted', used: 1 });
  time.now += 2000;
  report({ state: 'exhausted', used: 1 });
  expect(log.info.mock.calls.map(([message]) => message)).toEqual([
    'Account main is available.',
    'Account main is exhausted.',
  ]);
  // The last is of a window that has reset.
  expect(database.usageSamples(0).map(({ usage5h }) => usage5h)).toEqual([0.2, 1, null]);
});

test('systemd hears each new status between READY and STOPPING, but not the steps of a swap', () => {
  const { report, reach, notify } = journalRig();
  report();
  reach('ready');
  reach('alive');
  report();
  report();
  report({ active: 'third', swap: {} });
  report({ active: 'spare' });
  reach('stopping');
  report();
  expect(notify.mock.calls.flat()).toEqual([
    { READY: 1 },
    { WATCHDOG: 1 },
    { STATUS: 'On account main (normal); tasks running: 0' },
    { STATUS: 'On account spare (normal); tasks running: 0' },
    expect.objectContaining({ STOPPING: 1 }),
  ]);
});
