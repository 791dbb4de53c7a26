import { readFileSync } from 'node:fs';
import { expect, jest, test } from '@jest/globals';
import { STATE_VERSION } from '../../../services/state/state-schema.js';
import { StateStore } from '../../../services/state/state-store.js';
import { systemError } from '../../fakes/system-error.js';
import { until } from '../../support/until.js';
import { START } from '../queue/queue-rig.js';
import { atWork, NOTHING_PERSISTED, stateRig } from './state-rig.js';

const PATH = '/state/state.json';

const fileOfVersion = (version: number) =>
  readFileSync(new URL(`../../fixtures/state-v${version}.json`, import.meta.url), 'utf8');

function storeRig() {
  const adapters = stateRig();
  const live = { persisted: NOTHING_PERSISTED, cursor: { spool: ['hook-1'], transcripts: {} } };
  const discard = jest.fn(async () => {});
  const observer = { cursor: () => live.cursor, spool: { discard } } as never;
  return {
    ...adapters,
    live,
    discard,
    store: new StateStore(adapters, observer, () => live.persisted),
  };
}

test('the state comes back as it was saved, from a private file that was synced', async () => {
  const { store, live, files, start } = storeRig();
  expect(await store.load()).toBeNull();
  const task = await start('fix');
  live.persisted = {
    ...NOTHING_PERSISTED,
    sessions: { own: atWork() },
    tasks: { [task.runId]: task },
  };
  const write = jest.spyOn(files, 'write');
  await store.save();

  const { persisted, cursor } = live;
  expect(await store.load()).toEqual({
    version: STATE_VERSION,
    savedAt: START,
    ...persisted,
    cursor,
  });
  expect(write.mock.calls[0]![2]).toMatchObject({ durable: true });
  expect(files.modeOf(PATH)).toBe(0o600);
});

test.each([
  ['empty', ''],
  ['cut short', '{"version": 1, "sessions": {'],
  ['zeroed', '\0'.repeat(64)],
  ['not an object', '[]'],
  ['of another shape', `{"version": ${STATE_VERSION}, "sessions": 7}`],
  ['of no known version', '{"version": 0}'],
])('a file that is %s is set aside, and never overwritten', async (_, content) => {
  const { store, files, log } = storeRig();
  files.put(PATH, content);
  expect(await store.load()).toBeNull();
  await store.save();

  const aside = `${PATH}.damaged-${START}`;
  expect(files.get(aside)).toBe(content);
  expect(log.error).toHaveBeenCalledWith(expect.stringContaining(aside));
});

test('a stored pid that would signal a whole process group is damage', async () => {
  const { store, live } = storeRig();
  const own = atWork('c1', { process: { pid: 0, birth: '1' } });
  live.persisted = { ...NOTHING_PERSISTED, sessions: { own } };
  await store.save();
  expect(await store.load()).toBeNull();
});

test('a file of a newer version is refused and left where it is', async () => {
  const { store, files } = storeRig();
  const content = JSON.stringify({ version: STATE_VERSION + 1 });
  files.put(PATH, content);
  await expect(store.load()).rejects.toThrow(/newer claude-failover.*Upgrade/);
  expect(files.names('/state')).toEqual(['state.json']);
  expect(files.get(PATH)).toBe(content);
});

test.each([1, 2])('a file of version %d is backed up before it is replaced', async (version) => {
  const { store, files, log } = storeRig();
  const backup = `${PATH}.v${version}.bak`;
  files.put(PATH, fileOfVersion(version));
  const write = jest.spyOn(files, 'write');
  expect(await store.load()).toMatchObject({ version: STATE_VERSION, switcher: { active: 'b' } });
  expect(write.mock.calls).toMatchObject([[backup, expect.anything(), { durable: true }]]);
  expect(log.info).toHaveBeenCalledWith(expect.stringContaining(backup));

  await store.save();
  await store.load();
  expect(files.names('/state')).toEqual(['state.json', `state.json.v${version}.bak`]);
  expect(files.get(backup)).toBe(fileOfVersion(version));
  expect(files.modeOf(backup)).toBe(0o600);
});

test.each([
  ['a step', { sessions: 7 }, /format 1 to \d+ \(sessions: .*unchanged/],
  ['the present schema', { savedAt: 'noon' }, /format 1 to \d+ \(savedAt: .*unchanged/],
])('an old file that %s rejects is refused and left where it is', async (_, change, message) => {
  const { store, files } = storeRig();
  const content = JSON.stringify({ ...JSON.parse(fileOfVersion(1)), ...change });
  files.put(PATH, content);
  await expect(store.load()).rejects.toThrow(message);
  expect(files.names('/state')).toEqual(['state.json']);
  expect(files.get(PATH)).toBe(content);
});

test('an old file that cannot be backed up is refused', async () => {
  const { store, files } = storeRig();
  files.put(PATH, fileOfVersion(1));
  jest.spyOn(files, 'write').mockRejectedValue(systemError('ENOSPC', PATH));
  await expect(store.load()).rejects.toThrow(/Cannot back up .*ENOSPC.*free space/);
  expect(files.get(PATH)).toBe(fileOfVersion(1));
});

test.each(['read', 'rename'] as const)(
  'it refuses to start afresh when %s fails',
  async (method) => {
    const { store, files } = storeRig();
    files.put(PATH, 'junk');
    jest.spyOn(files, method).mockRejectedValue(systemError('EACCES', PATH));
    await expect(store.load()).rejects.toThrow(/Cannot .*state\.json.*EACCES.*permissions/);
  },
);

test('spooled hooks are discarded only once the state that they led to is on disk', async () => {
  const { store, files, discard } = storeRig();
  jest.spyOn(files, 'write').mockRejectedValueOnce(systemError('ENOSPC', PATH));
  await expect(store.save()).rejects.toThrow(/Cannot write .*ENOSPC.*free space/);
  expect(discard).not.toHaveBeenCalled();
  await store.save();
  expect(discard.mock.calls).toEqual([[['hook-1']]]);
});

test('saves asked for during a write share the next one, which holds the newer state', async () => {
  const { store, files, live } = storeRig();
  let finish = () => {};
  const write = jest
    .spyOn(files, 'write')
    .mockImplementationOnce(() => new Promise((resolve) => (finish = resolve)));
  const first = store.save();
  await until('the write has begun', () => write.mock.calls.length === 1);
  live.persisted = { ...NOTHING_PERSISTED, sessions: { own: atWork() } };
  const later = [store.save(), store.save()];
  finish();
  await Promise.all([first, ...later]);

  expect(write).toHaveBeenCalledTimes(2);
  expect(await store.load()).toMatchObject(live.persisted);
});

test('a state folder that was removed and made again is reported as lost', async () => {
  const { store, files } = storeRig();
  const onLost = (store.onLost = jest.fn());
  files.put('/state/daemon.lock', '');
  await store.checkLock();
  await store.checkLock();
  expect(onLost).not.toHaveBeenCalled();

  files.drop('/state');
  files.put('/state/daemon.lock', '');
  await store.checkLock();
  expect(onLost.mock.calls).toMatchObject([
    [{ message: expect.stringContaining('/state was removed') }],
  ]);
});
