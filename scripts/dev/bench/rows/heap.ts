import { fileURLToPath } from 'node:url';
import { z } from 'zod';
import { MIB } from '../../../../adapters/linux/process-gauges.js';
import { ratioAtMost } from '../statistics.js';
import type { Row } from '../trial.js';

/** From dist/scripts/dev/bench/rows/. */
const CHECKOUT = fileURLToPath(new URL('../../../../..', import.meta.url));
/** What "flat" allows. It is held against the data: V8 goes on compiling for a long time. */
const FLAT = 1.05;

const tenthsSchema = z
  .array(z.object({ swaps: z.int(), tasks: z.int(), heapBytes: z.int(), codeBytes: z.int() }))
  .length(10);

export const heapRow: Row = {
  async measure(trial) {
    const { env } = await trial.sandbox([], []);
    const argv = [process.execPath, '--expose-gc', '--import', 'tsx', 'test/simulation/heap.ts'];
    const { stdout } = await trial.run(argv, { env, root: CHECKOUT });
    const tenths = tenthsSchema.parse(JSON.parse(stdout));
    const mibs = tenths.map(({ heapBytes }) => heapBytes / MIB);
    const dataMibs = tenths.map(({ heapBytes, codeBytes }) => (heapBytes - codeBytes) / MIB);
    const [swaps, tasks] = [tenths[9]?.swaps, tenths[9]?.tasks].map((it) =>
      it?.toLocaleString('en'),
    );
    return {
      figures: [
        {
          what: `heap after ${swaps} swaps and ${tasks} tasks on fakes`,
          unit: 'MiB',
          samples: mibs.slice(-1),
          baseline: { what: 'after the first tenth', samples: mibs.slice(0, 1) },
        },
        {
          what: 'the same, less compiled code',
          unit: 'MiB',
          samples: dataMibs.slice(-1),
          baseline: { what: 'after the first tenth', samples: dataMibs.slice(0, 1) },
          target: ratioAtMost(FLAT),
        },
      ],
      notes: [`After each tenth, in MiB: ${mibs.map((mib) => mib.toFixed(2)).join(', ')}.`],
    };
  },
};
