import { expect, jest, test } from '@jest/globals';
import type { PersistedState } from '../../machines/root/root-types.js';
import { NEW_SESSION } from '../../machines/session/session-machine.js';
import { pruneCheckpoints, takeCheckpoints } from '../../services/checkpoints.js';
import { systemError } from '../fakes/system-error.js';
import { START } from './queue/queue-rig.js';
import { atWork, NOTHING_PERSISTED, stateRig } from './state/state-rig.js';

const transcript = (id = 'c1') => `/main/projects/-src-api/${id}.jsonl`;
const record = (type: string, content: unknown, more = {}) =>
  `${JSON.stringify({ type, timestamp: '2030-01-01T00:00:00Z', message: { content }, ...more })}\n`;
const toolCall = (command: string) =>
  record('assistant', [{ type: 'tool_use', name: 'Bash', input: { command } }]);

function checkpointRig(settings = {}) {
  const adapters = stateRig(settings);
  const sessions = { own: atWork(), other: atWork('c2'), free: NEW_SESSION };
  const persisted: PersistedState = { ...NOTHING_PERSISTED, sessions };
  return {
    ...adapters,
    persisted,
    async take(...names: string[]) {
      await takeCheckpoints(adapters, persisted, names.length > 0 ? names : ['own'], 'interval');
      adapters.time.now += 1000;
      return adapters.database.checkpoints({ limit: 1 })[0]!;
    },
    async show(screen: string) {
      await adapters.tmux.run('own', '/launch.sh', 'tag');
      adapters.tmux.terminal('own')!.screen = screen;
    },
  };
}

test('a checkpoint holds the task, the history and the screen, in a row and in a copy', async () => {
  const { take, show, files, persisted, start, database } = checkpointRig();
  const task = await start('fix');
  persisted.tasks = { [task.runId]: task };
  persisted.sessions.own!.work = { runId: task.runId } as never;
  files.put(
    transcript(),
    record('user', 'Fix it') +
      record('user', 'Not for the operator', { isMeta: true }) +
      toolCall('make') +
      record('user', [{ type: 'tool_result', content: 'ok' }]) +
      '{"type":"assistant","cut sh',
  );
  await show('\x1b[1mThinking\x1b[0m   \n\n');

  const { id, ...row } = await take('own', 'free', 'unknown');
  expect(row).toEqual({
    ...{ session: 'own', ts: START, taskId: 'fix', cwd: '/src/api', reason: 'interval' },
    ...{ account: 'main', conversationId: 'c1' },
    toolCalls: [{ name: 'Bash', arguments: '{"command":"make"}' }],
    scrollback: '❯ Fix it\n● Bash {"command":"make"}\n  ⎿ ok\nThinking',
  });
  expect(database.checkpoints({ limit: 9 })).toEqual([{ id, ...row }]);
  const copy = '/state/checkpoints/own/2030-01-01T00-00-00.000Z.json';
  expect(JSON.parse(files.get(copy)!)).toEqual({ version: 1, ...row });
  expect(files.modeOf(copy)).toBe(0o600);
});

test.each([0, 3])('it keeps the last tool calls, cut short, and %i lines', async (lines) => {
  const { take, files } = checkpointRig({ scrollback_lines: lines });
  for (let call = 1; call <= 12; call++)
    files.append(transcript(), toolCall(`${call} `.repeat(999)));
  const { toolCalls, scrollback } = await take();
  expect(toolCalls.map((call) => [/\d+/.exec(call.arguments)![0], call.arguments.length])).toEqual(
    [3, 4, 5, 6, 7, 8, 9, 10, 11, 12].map((call) => [String(call), 300]),
  );
  expect(scrollback.match(/(?<=command":")\d+/g) ?? []).toEqual(['10', '11', '12'].slice(0, lines));
});

test('the history outlives its transcript, but never passes to another conversation', async () => {
  const { take, show, files, persisted } = checkpointRig({ scrollback_lines: 4 });
  files.put(transcript(), toolCall('make'));
  await show('one\ntwo');
  await take();
  files.drop(transcript());
  await take();
  files.put(transcript(), '');
  expect(await take()).toMatchObject({
    toolCalls: [{ name: 'Bash' }],
    scrollback: expect.stringContaining('make'),
  });
  persisted.sessions.own = atWork('c3');
  expect(await take()).toMatchObject({ toolCalls: [], scrollback: 'one\ntwo' });
});

test('a session that awaits its checkpoint prompt keeps the checkpoint that the prompt is made of', async () => {
  const { take, files, persisted } = checkpointRig();
  files.put(transcript(), toolCall('make'));
  await take();
  persisted.sessions.own = { ...atWork('c3'), pendingPrompt: 'fromCheckpoint' };
  expect((await take()).scrollback).toContain('make');
});

test('a hung tmux costs only the screen', async () => {
  const { take, files, tmux } = checkpointRig();
  files.put(transcript(), record('user', 'Fix it'));
  tmux.failure = new Error('no answer');
  expect((await take()).scrollback).toBe('❯ Fix it');
});

test("a transcript that cannot be read does not cost another session's checkpoint", async () => {
  const { take, files, database } = checkpointRig();
  for (const id of ['c1', 'c2']) files.put(transcript(id), record('user', id));
  const { readRange } = files;
  jest
    .spyOn(files, 'readRange')
    .mockImplementation((path, ...range) =>
      path === transcript() ? Promise.reject(systemError('EIO', path)) : readRange(path, ...range),
    );
  await take('own', 'other').catch(() => undefined);
  expect(database.checkpoints({ session: 'other', limit: 1 })).toMatchObject([
    { scrollback: '❯ c2' },
  ]);
});

test('pruning keeps the newest of each session, and touches no file that is not a copy', async () => {
  const adapters = checkpointRig({ keep: 2 });
  const { take, files, database } = adapters;
  await take('other');
  for (let round = 0; round < 4; round++) await take();
  files.put('/state/checkpoints/own/notes.json', '');
  files.put('/state/checkpoints/README', '');
  await pruneCheckpoints(adapters);

  const rows = database.checkpoints({ limit: 9 }).map(({ session, ts }) => [session, ts - START]);
  expect(rows).toEqual([
    ['own', 4000],
    ['own', 3000],
    ['other', 0],
  ]);
  expect(Object.keys(adapters.tree('/state/checkpoints'))).toEqual([
    'README',
    'other/2030-01-01T00-00-00.000Z.json',
    'own/2030-01-01T00-00-03.000Z.json',
    'own/2030-01-01T00-00-04.000Z.json',
    'own/notes.json',
  ]);
});
