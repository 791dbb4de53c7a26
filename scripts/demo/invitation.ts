import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { shellQuote } from '../../services/shell-quote.js';
import type { DaemonClient } from '../cli/daemon-client.js';
import { paint } from '../cli/terminal.js';
import { MAIN } from './daemon-process.js';
import { paragraph } from './narrator.js';
import { CHAT_SESSION, type Scenario } from './scenario.js';
import { SECOND_ACCOUNT } from './story.js';

/** Of the visitor's own variables, those that say how to draw on their terminal. */
const DISPLAY_VARIABLES = ['TERM', 'COLORTERM', 'NO_COLOR', 'TZ'];

/** `claude-failover`, bound to the sandbox whatever the shell that runs it has set. */
async function writeCommand(folder: string, { env }: Scenario): Promise<string> {
  const path = join(folder, 'cf');
  const words = [
    ...Object.entries(env).map(([name, value]) => shellQuote(`${name}=${value}`)),
    ...DISPLAY_VARIABLES.map((name) => `\${${name}:+"${name}=$${name}"}`),
    ...[process.execPath, MAIN].map(shellQuote),
  ];
  await writeFile(path, `#!/bin/sh\nexec env -i ${words.join(' ')} "$@"\n`, { mode: 0o700 });
  return shellQuote(path);
}

/** What `--keep` prints: commands that work as they stand. */
export async function invitation(
  folder: string,
  scenario: Scenario,
  daemon: DaemonClient,
): Promise<string[]> {
  const cf = await writeCommand(folder, scenario);
  const link = `${daemon.url}/#token=${encodeURIComponent(await daemon.token())}`;
  const suggestions: Record<string, string[]> = {
    'Open the dashboard': [link],
    'See the accounts, the sessions and the queue': [`${cf} status`],
    'Add a task': [`${cf} task add --project site "Add a contact page"`],
    'Talk to Claude Code (Ctrl-B, then D, detaches)': [`${cf} attach ${CHAT_SESSION}`],
    [`Pretend that ${SECOND_ACCOUNT} has reset, and move back to it`]: [
      `${cf} account clear ${SECOND_ACCOUNT}`,
      `${cf} swap ${SECOND_ACCOUNT}`,
    ],
    'Kill the daemon. It is started again, and the sessions run on': [`kill -9 ${daemon.pid}`],
  };
  return [
    paint('bold', 'It is still running'),
    ...paragraph('Try these in another terminal. cf is claude-failover, set to this demo.'),
    ...Object.entries(suggestions).flatMap(([purpose, commands]) => [
      '',
      paint('dim', `  # ${purpose}`),
      ...commands.map((command) => `  ${command}`),
    ]),
    '',
    'Ctrl-C ends the demo and removes all of it.',
    '',
  ];
}
