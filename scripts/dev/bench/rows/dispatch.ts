import { existsSync, mkdirSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { SECOND } from '../../../../machines/time.js';
import { pathOf, trayPath } from '../../../../services/queue/queue-layout.js';
import { say } from '../../../stub/responder.js';
import { ByHand } from '../by-hand.js';
import { ACCOUNTS, PROJECT, startDaemon } from '../measured-daemon.js';
import { interleave, ratioAtMost } from '../statistics.js';
import { now, type Row } from '../trial.js';

const TASK = 'Tidy the changelog.\n';
/** So that no sample pays for the end of the one before. */
const LULL = SECOND / 2;

export const dispatchRow: Row = {
  samples: 5,
  async measure(trial, rounds) {
    const sandbox = await trial.sandbox(ACCOUNTS, [PROJECT]);
    const { requests } = sandbox.stub;
    const project = sandbox.projectPath(PROJECT);
    const draft = join(project, 'draft');
    mkdirSync(trayPath(project, 'inbox'), { recursive: true });
    sandbox.stub.responder = () => say('TASK-DONE');
    const hand = new ByHand(trial, sandbox);
    await hand.openServer();
    const daemon = await startDaemon(trial, sandbox, { dispatcher: { cooldown: 0 } });
    let tasks = 0;

    async function bareLaunch(): Promise<number> {
      await trial.pause(LULL);
      const startedAt = now();
      return (await hand.askOnce('a', TASK)) - startedAt;
    }

    async function dispatch(place: (path: string) => void): Promise<number> {
      const id = `task-${++tasks}`;
      writeFileSync(draft, TASK);
      await trial.pause(LULL);
      const startedAt = now();
      place(pathOf(project, 'inbox', id));
      const { at } = await trial.until(`${id} sends a request`, () =>
        requests.find(({ prompt }) => prompt.includes(`/${id}.md`)),
      );
      await daemon.reaches(
        `${id} is done, and its session free`,
        ({ sessions }) =>
          existsSync(pathOf(project, 'done', id)) &&
          sessions.every(({ state }) => state === 'shell'),
      );
      return at - startedAt;
    }

    // An account's first run does extra work, and the daemon checks its accounts as it starts.
    await bareLaunch();
    const { bare, moved, written } = await interleave(rounds, {
      bare: bareLaunch,
      moved: () => dispatch((path) => renameSync(draft, path)),
      written: () => dispatch((path) => writeFileSync(path, TASK)),
    });
    const baseline = { what: 'a bare `claude` launch', samples: bare };
    return {
      figures: [
        {
          what: 'a task file is moved in, to its first request',
          unit: 'ms',
          samples: moved,
          baseline,
          target: ratioAtMost(1.5),
        },
        {
          what: 'the same, written in place (it must rest a second, to be whole)',
          unit: 'ms',
          samples: written,
          baseline,
        },
      ],
    };
  },
};
