import { mkdir, mkdtemp, utimes, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { HOUR } from '../../../../machines/time.js';
import { pathOf, trayPath } from '../../../../services/queue/queue-layout.js';
import { peakMib } from '../../../../adapters/linux/process-gauges.js';
import { ACCOUNTS, startDaemon } from '../measured-daemon.js';
import { interleave, median, ratioAtMost, type Figure } from '../statistics.js';
import { now, type Row } from '../trial.js';

const PROJECTS = Array.from({ length: 100 }, (_, index) => `project-${index}`);
const FEW_PROJECTS = 10;
const TASKS_EACH = 100;
const PRIORITIES = ['normal', 'high', 'normal', 'low'];
const BODY = 'Find out why the checkout test fails, mend the cause, and add a test for it.\n';

async function fillInbox(project: string): Promise<void> {
  const written = new Date(Date.now() - HOUR);
  await mkdir(trayPath(project, 'inbox'), { recursive: true });
  await Promise.all(
    Array.from({ length: TASKS_EACH }, async (_, index) => {
      const path = pathOf(project, 'inbox', `task-${index}`);
      const priority = PRIORITIES[index % PRIORITIES.length];
      const frontMatter = `title: Task ${index}\npriority: ${priority}\ntags: [bug, checkout]`;
      await writeFile(path, `---\n${frontMatter}\n---\n${BODY.repeat(8)}`);
      await utimes(path, written, written);
    }),
  );
}

export const queueRow: Row = {
  samples: 3,
  async measure(trial, rounds) {
    const sandbox = await trial.sandbox(ACCOUNTS, [...PROJECTS, 'empty']);
    for (const name of PROJECTS) await fillInbox(sandbox.projectPath(name));

    const load = (names: string[], tasks: number) => () =>
      trial.within(async (sample) => {
        const projects = names.map((name) => ({ name, path: sandbox.projectPath(name) }));
        const daemon = await startDaemon(sample, sandbox, {
          state_dir: await mkdtemp(join(sandbox.root, 'state-')),
          // With no session to take them, the tasks wait.
          pool: { projects, autonomous: { max: 0 } },
        });
        await daemon.reaches(
          `${tasks} tasks are known`,
          ({ dispatcher }) => dispatcher.state === 'idle' && dispatcher.waiting === tasks,
        );
        return { ms: now() - daemon.spawnedAt, MiB: peakMib(daemon.pid) };
      });
    const { none, few, many } = await interleave(rounds, {
      none: load(['empty'], 0),
      few: load(PROJECTS.slice(0, FEW_PROJECTS), FEW_PROJECTS * TASKS_EACH),
      many: load(PROJECTS, PROJECTS.length * TASKS_EACH),
    });

    // What any start costs would hide the growth, so each figure is also given without it.
    const figuresOf = (what: string, unit: 'ms' | 'MiB'): Figure[] =>
      [0, median(none.map((it) => it[unit]))].map((floor) => ({
        what: floor === 0 ? what : 'the same, less that of a start with no task',
        unit,
        samples: many.map((it) => it[unit] - floor),
        baseline: { what: '1,000 in 10', samples: few.map((it) => it[unit] - floor) },
        target: ratioAtMost(12),
      }));
    return {
      figures: [
        ...figuresOf('10,000 waiting tasks in 100 projects: start until all are known', 'ms'),
        ...figuresOf('peak memory by then', 'MiB'),
      ],
    };
  },
};
