import { describe, expect, test } from '@jest/globals';
import type { Facts } from '../../../machines/root/root-types.js';
import { NEVER_SWAPPED } from '../../../machines/switcher/switcher-machine.js';
import { writeTag } from '../../../services/claude/pane-tag.js';
import { recoverFacts } from '../../../services/state/recovery.js';
import { STATE_VERSION } from '../../../services/state/state-schema.js';
import { ended, START } from '../queue/queue-world.js';
import { atWork, NO_FACTS, stateWorld } from './state-world.js';

function recoveryWorld() {
  const world = stateWorld();
  const cursor = { spool: [], transcripts: {} };
  const tag = { launchId: 'launch-1', account: 'main', conversationId: 'c1', at: START };
  return {
    ...world,
    launch: (session: string, change = {}) =>
      world.tmux.run(session, '/launch.sh', writeTag({ ...tag, ...change })),
    recover: (facts: Partial<Facts> | null) =>
      recoverFacts(
        world,
        world.queue,
        facts && { version: STATE_VERSION, savedAt: START, cursor, ...NO_FACTS, ...facts },
      ),
  };
}

describe('with a stored state', () => {
  test('it is believed, whether tmux agrees, is gone or does not answer', async () => {
    const { recover, launch, tmux } = recoveryWorld();
    const facts = { switcher: { ...NEVER_SWAPPED, active: 'spare' }, sessions: { own: atWork() } };
    expect(await recover(facts)).toEqual({ ...NO_FACTS, ...facts });
    await launch('own');
    expect(await recover(facts)).toEqual({ ...NO_FACTS, ...facts });
    tmux.failure = new Error('no answer');
    expect(await recover(facts)).toEqual({ ...NO_FACTS, ...facts });
  });

  test('a task keeps the step that it had reached, which its marker does not know', async () => {
    const { recover, start } = recoveryWorld();
    const task = { ...ended(await start('fix')), step: 'filing' as const };
    const tasks = { [task.runId]: task };
    expect((await recover({ tasks })).tasks).toEqual(tasks);
  });

  test('a task follows its folder when the project is renamed', async () => {
    const { recover, start } = recoveryWorld();
    const task = await start('fix');
    const tasks = { [task.runId]: { ...task, project: 'old-name' } };
    expect((await recover({ tasks })).tasks).toEqual({ [task.runId]: task });
  });

  test.each([
    ['newer than the stored one is adopted', 1, 'other'],
    ['older than the stored one is what that was about to replace', -1, 'launch-1'],
  ])('a launch in the pane that is %s', async (_, offset, id) => {
    const { recover, launch } = recoveryWorld();
    await launch('own', { launchId: 'other', at: START + offset });
    expect((await recover({ sessions: { own: atWork() } })).sessions.own?.launch?.id).toBe(id);
  });

  test('a session that has left the configuration is left running, with a warning', async () => {
    const { recover, launch, tmux, log } = recoveryWorld();
    await launch('ccl-auto-mine');
    expect((await recover({ sessions: { 'ccl-auto-mine': atWork() } })).sessions).toEqual({});
    expect(tmux.terminal('ccl-auto-mine')?.process.alive).toBe(true);
    expect(log.warn).toHaveBeenCalledWith(expect.stringMatching(/ccl-auto-mine.*left running/));
  });

  test('a session whose project has changed moves only once it has ended', async () => {
    const { recover, launch, log } = recoveryWorld();
    const own = atWork();
    own.conversation!.directory = '/src/old';
    expect((await recover({ sessions: { own } })).sessions).toEqual({});
    await launch('own');
    expect((await recover({ sessions: { own } })).sessions).toEqual({ own });
    expect(log.warn).toHaveBeenCalledWith(expect.stringContaining('own stays in /src/old'));
  });
});

describe('with none', () => {
  test('the markers and the panes say which task is at work where', async () => {
    const { recover, launch, start } = recoveryWorld();
    const { runId, session } = await start('fix');
    await launch(session, { conversationId: runId });
    const { tasks, sessions } = await recover(null);
    expect(tasks).toMatchObject({ [runId]: { id: 'fix', session, step: 'running' } });
    expect(sessions[session]).toMatchObject({
      state: 'working',
      launch: { id: 'launch-1', account: 'main' },
      conversation: { id: runId, directory: '/src/api' },
    });
  });

  test('the account of the newest launch stays active', async () => {
    const { recover, launch } = recoveryWorld();
    expect(await recover(null)).toEqual(NO_FACTS);
    await launch('own');
    await launch('ccl-auto-0', { launchId: 'launch-2', account: 'spare', at: START + 1 });
    expect((await recover(null)).switcher?.active).toBe('spare');
  });

  test('it refuses to start while tmux does not answer', async () => {
    const { recover, tmux } = recoveryWorld();
    tmux.failure = new Error('no answer');
    await expect(recover(null)).rejects.toThrow('Cannot list the tmux sessions: no answer');
  });
});
