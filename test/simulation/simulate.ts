import { parseArgs } from 'node:util';
import fc from 'fast-check';
import { removeGuard } from './sabotage.js';
import { schedules } from './schedule.js';
import { simulate } from './simulation.js';

// npm run simulate -- [--runs 10000] [--seed N] [--path P] [--without GUARD]

/** Unbounded, shrinking one failure can take longer than the whole run. */
const MOST_SHRINKS = 300;

const { values } = parseArgs({
  options: {
    runs: { type: 'string', default: '1000' },
    seed: { type: 'string' },
    path: { type: 'string' },
    without: { type: 'string' },
  },
});
if (values.without) removeGuard(values.without);
const seed = Number(values.seed ?? Date.now() % 2 ** 31);
const totals = { schedules: 0, tasks: 0, swaps: 0, daemonStarts: 0 };

const result = await fc.check(
  fc.asyncProperty(fc.limitShrink(schedules, MOST_SHRINKS), async (schedule) => {
    const { outside } = await simulate(schedule);
    totals.schedules++;
    totals.tasks += outside.tasks.size;
    totals.swaps += outside.database.events({ type: 'SwapFired', limit: 1000 }).length;
    totals.daemonStarts += outside.trace.filter((line) =>
      line.endsWith('the daemon starts'),
    ).length;
    if (totals.schedules % 500 === 0) console.log(JSON.stringify(totals));
  }),
  {
    seed,
    numRuns: Number(values.runs),
    path: values.path,
    endOnFailure: Boolean(values.path ?? values.without),
  },
);

if (result.failed) {
  console.log(JSON.stringify(result.counterexample?.[0]));
  console.log((result.errorInstance as Error).message);
  console.log(`\nReplay: npm run simulate -- --seed ${seed} --path ${result.counterexamplePath}`);
  process.exitCode = 1;
} else {
  console.log(`Every promise held, from seed ${seed}: ${JSON.stringify(totals)}`);
}
