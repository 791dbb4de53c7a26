import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const MAIN = fileURLToPath(new URL('../../dist/scripts/cli/main.js', import.meta.url));

const BUNDLER = fileURLToPath(new URL('../support/bundle-program.js', import.meta.url));

/** A process that lives for seconds gains nothing from optimised code or a large young heap. */
const SHORT_LIVED = ['--no-opt', '--single-threaded-gc', '--max-semi-space-size=2'];

/**
 * Node's arguments for `MAIN`, bundled once a run. Finding and reading its modules is a third of
 * the daemon's start, and the suite starts it hundreds of times. The demo, the chaos run and the
 * tests of the service and the inspector still run `MAIN` itself.
 */
export function quickProgram(): string[] {
  const { TEST_RUN_FOLDER } = process.env;
  if (!TEST_RUN_FOLDER) return [MAIN];
  const folder = join(TEST_RUN_FOLDER, 'program');
  if (!existsSync(folder)) execFileSync(process.execPath, [BUNDLER, MAIN, folder]);
  return [...SHORT_LIVED, join(folder, 'main.mjs')];
}
