import { describe, expect, it } from '@jest/globals';
import { sweep } from '../../../services/queue/sweep.js';
import { API, ended, queueRig, started } from './queue-rig.js';

const HOUR = 3_600_000;
const NOTHING = { removed: [], requeued: [], archived: [], needsOperator: [] };
const allDead = { running: [], isSessionAlive: () => false };

describe('the sweep', () => {
  it('requeues an orphan whose session is dead', async () => {
    const { start, clock, queue, picked, tree } = queueRig();
    await start('a');
    clock.now += HOUR;
    const requeued = [{ project: 'api', id: 'a' }];
    expect(await sweep(queue, allDead)).toEqual({ ...NOTHING, requeued });
    expect(tree()).toEqual({ 'inbox/a.md': 'Do it.' });
    expect(await picked()).toEqual(['a']);
  });

  it('only reports an orphan that is alive, foreign, in the way, or left as a spare', async () => {
    const { start, drop, files, clock, queue, tree } = queueRig();
    await start('alive');
    await start('twin');
    await start('wiped');
    files.drop(`${API}/inbox/wiped.md.dispatched`);
    files.drop(`${API}/inbox/wiped.md.dispatch-meta`);
    drop('twin.md', 'Newer');
    drop('foreign.md.dispatched');
    clock.now += HOUR;
    const before = tree('/');
    const report = await sweep(queue, { running: [], isSessionAlive: ({ id }) => id === 'alive' });
    expect(tree('/')).toEqual(before);
    expect(report.needsOperator.map(({ message }) => message)).toEqual([
      expect.stringMatching(/alive.md.dispatched went to s0/),
      expect.stringMatching(/foreign.md.dispatched has no record/),
      expect.stringMatching(/twin.md.dispatched lost its session/),
      expect.stringMatching(/run-3.md is a copy of a task/),
    ]);
  });

  it('leaves running tasks alone, also those claimed or filed while it runs', async () => {
    const { start, drop, plan, clock, queue, tree } = queueRig();
    const [long, ending] = [await start('long'), await start('ending')];
    clock.now += HOUR;
    drop('late.md');
    const late = { ...started((await plan()).picks[0]!), startedAt: clock.now };
    const [report] = await Promise.all([
      sweep(queue, { ...allDead, running: [long, ending] }),
      queue.claim(late),
      queue.file(ended(ending)),
    ]);
    expect(report).toEqual(NOTHING);
    expect(Object.keys(tree()).filter((path) => tree()[path] === 'Do it.')).toEqual([
      'done/ending.md',
      'inbox/late.md.dispatched',
      'inbox/long.md.dispatched',
    ]);
  });

  it('removes stale markers and its own temporary files, and no others', async () => {
    const { files, clock, queue, tree } = queueRig();
    const temporary = (digit: number) => `.${digit}2345678-1234-1234-1234-123456789abc.tmp`;
    const stale = [`${API}/inbox/gone.md.dispatch-meta`, `${API}/done/${temporary(1)}`];
    for (const path of [...stale, `${API}/inbox/draft.tmp`]) files.put(path, 'x');
    clock.now += HOUR;
    files.put(`${API}/inbox/${temporary(2)}`, 'x');
    expect(await sweep(queue, allDead)).toEqual({ ...NOTHING, removed: stale });
    expect(Object.keys(tree())).toEqual([`inbox/${temporary(2)}`, 'inbox/draft.tmp']);
  });

  it('archives by when a task ended, not by when it was written', async () => {
    const { start, clock, queue, files } = queueRig();
    const slow = await start('slow');
    await queue.file(ended(await start('old')));
    clock.now += 8 * 24 * HOUR;
    await queue.file(ended(slow));
    expect((await sweep(queue, allDead)).archived).toEqual([{ project: 'api', id: 'old' }]);
    expect(files.names(`${API}/archive`)).toEqual(['old.md', 'old.result.json']);
  });
});
