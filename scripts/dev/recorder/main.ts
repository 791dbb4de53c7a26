import { spawnSync } from 'node:child_process';
import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { Command, Option } from 'commander';
import { record } from './recorder.js';
import { situations } from './situations.js';

const FIXTURES = 'test/fixtures/recordings';
const PACKAGE = '@anthropic-ai/claude-code';

const program = new Command('npm run record --')
  .description(`Record Claude Code against the stub API, into ${FIXTURES}.`)
  .argument('[version]', 'pin and install this release first, such as 2.2.0 or latest')
  .addOption(new Option('--only <names...>', 'just these').choices(Object.keys(situations)))
  .parse();
const [version] = program.args;
const { only } = program.opts<{ only?: string[] }>();

if (version !== undefined) {
  const args = ['install', '--save-dev', '--save-exact', `${PACKAGE}@${version}`];
  if (spawnSync('npm', args, { stdio: 'inherit' }).status !== 0) {
    program.error(`Could not install ${version}. List the releases: npm view ${PACKAGE} versions`);
  }
}

// Ctrl-C waits for the situation in hand, whose tmux server would otherwise be left running.
const interruption = new AbortController();
process.on('SIGINT', () => interruption.abort());

await mkdir(FIXTURES, { recursive: true });
for (const [name, situation] of Object.entries(situations)) {
  if (interruption.signal.aborted) process.exit(130);
  if (only && !only.includes(name)) continue;
  try {
    const json = JSON.stringify(await record(situation), null, 1);
    await writeFile(join(FIXTURES, `${name}.json`), `${json}\n`);
    console.log(`recorded ${name}`);
  } catch (error) {
    console.error(`FAILED ${name}: ${error instanceof Error ? error.message : String(error)}`);
    process.exitCode = 1;
  }
}
