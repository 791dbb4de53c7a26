import { join } from 'node:path';
import { z } from 'zod';
import type { Sandbox } from '../../sandbox/sandbox.js';
import type { Trial } from './trial.js';

/** The last major version that is plain JavaScript. */
export const CCUSAGE = 'ccusage@18.0.11';

const reportSchema = z.object({ blocks: z.array(z.object({ entries: z.number() })) });

/** Installs it in the sandbox. Resolves with a way to run it on an account's transcripts. */
export async function installCcusage(
  trial: Trial,
  { root, env }: Sandbox,
): Promise<(home: string) => Promise<{ ms: number; replies: number }>> {
  const prefix = join(root, 'ccusage');
  const install = ['npm', 'install', '--prefix', prefix, '--ignore-scripts', '--no-audit', CCUSAGE];
  // Only npm gets the user's environment, which tells it where the registry is.
  await trial.run([...install, '--loglevel=error'], { root, env: process.env });
  const program = join(prefix, 'node_modules/ccusage/dist/index.js');

  return async (home) => {
    const argv = [process.execPath, program, 'blocks', '--offline', '--json'];
    const { ms, stdout } = await trial.run(argv, {
      root,
      env: { ...env, CLAUDE_CONFIG_DIR: home },
    });
    const { blocks } = reportSchema.parse(JSON.parse(stdout));
    return { ms, replies: blocks.reduce((sum, { entries }) => sum + entries, 0) };
  };
}
