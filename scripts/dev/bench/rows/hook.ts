import { randomUUID } from 'node:crypto';
import { mkdir, readdir, readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { hookCommand } from '../../../../services/claude/hook-settings.js';
import { interleave, ratioAtMost } from '../statistics.js';
import type { Row } from '../trial.js';

const CALLS = 100;
/** A shell makes the calls: Node takes longer to start one than the call lasts, and would pad both. */
const LOOP = `i=0; while [ $i -lt ${CALLS} ]; do sh -c "$1" <payload.json; i=$((i + 1)); done`;

const PAYLOAD = JSON.stringify({
  session_id: randomUUID(),
  transcript_path: `/home/op/.claude/projects/-home-op-api/${randomUUID()}.jsonl`,
  cwd: '/home/op/api',
  permission_mode: 'acceptEdits',
  hook_event_name: 'PostToolUse',
  tool_name: 'Bash',
  tool_input: { command: 'npm test', description: 'Run the tests' },
  tool_response: { stdout: 'PASS test/orders/checkout.test.ts\n'.repeat(50), stderr: '' },
});

export const hookRow: Row = {
  samples: 9,
  async measure(trial, rounds) {
    const sandbox = await trial.sandbox([], []);
    const spool = join(sandbox.root, 'spool');
    await writeFile(join(sandbox.root, 'payload.json'), PAYLOAD);
    const msACall = async (command: string): Promise<number> =>
      (await trial.run(['sh', '-c', LOOP, 'sh', command], sandbox)).ms / CALLS;

    const { bare, hook } = await interleave(rounds, {
      bare: () => msACall('cat >/dev/null'),
      async hook() {
        await mkdir(spool);
        const ms = await msACall(hookCommand(join(spool, randomUUID()), 'PreToolUse'));
        // The hook hides its failures, and one that fails is fast.
        const names = await readdir(spool);
        const texts = await Promise.all(names.map((name) => readFile(join(spool, name), 'utf8')));
        const kept = texts.filter((text) => text === PAYLOAD).length;
        if (kept !== CALLS) throw new Error(`The hook kept ${kept} of ${CALLS} payloads.`);
        await rm(spool, { recursive: true });
        return ms;
      },
    });
    return {
      figures: [
        {
          what: 'one hook call',
          unit: 'ms',
          samples: hook,
          baseline: { what: "`sh -c 'cat >/dev/null'`", samples: bare },
          target: ratioAtMost(3),
        },
      ],
    };
  },
};
