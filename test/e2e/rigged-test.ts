import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { it } from '@jest/globals';
import type { Sandbox } from '../../scripts/sandbox/sandbox.js';
import { shellQuote } from '../../services/shell-quote.js';
import { startRig, type Rig, type RigOptions } from './rig.js';

/** Only bounds a failure. */
const TEST_TIMEOUT_MS = 600_000;

/** A shell command that is silent until the file appears, or its sandbox is gone. */
export const awaitFile = (path: string) => `until [ -e ${path} ] || [ ! -d ~ ]; do sleep 0.2; done`;

async function postMortem({ log, stderr, stub, sandbox, pane }: Rig): Promise<string> {
  const sessions = (await sandbox.tmux('ls', '-F', '#S').catch(() => '')).split('\n');
  const panes = await Promise.all(sessions.filter(Boolean).map((it) => pane(it).catch(String)));
  return [
    ...log.map(({ timestamp, message }) => `${timestamp} ${message}`),
    stderr,
    ...stub.requests.map((it) => `${it.account}: ${it.prompt.slice(0, 80)}: ${it.answer?.kind}`),
    ...panes.map((text) => text.replace(/[─\n]+/g, '\n')),
  ].join('\n');
}

/** Asking the real CLI costs as much as half a launch, for each account. Other tests still do. */
function answerSignedIn({ root, claude }: Sandbox) {
  const command = join(root, '.bin/claude');
  const lines = [
    '#!/bin/sh',
    `[ "$*" = 'auth status' ] && [ -s "$CLAUDE_CONFIG_DIR/.credentials.json" ] &&`,
    `  exec echo '{"loggedIn": true}'`,
    `exec ${shellQuote(claude)} "$@"`,
  ];
  // It is a link to the pinned copy, which must not be written through.
  rmSync(command);
  writeFileSync(command, lines.join('\n'), { mode: 0o700 });
}

/** A test on a rig of its own, which it must start. A failure shows all that the rig knows. */
export function riggedTest(name: string, options: RigOptions, play: (rig: Rig) => Promise<void>) {
  async function run() {
    const rig = await startRig({ ...options, stopped: true });
    try {
      answerSignedIn(rig.sandbox);
      await play(rig);
    } catch (cause) {
      throw new Error(await postMortem(rig), { cause });
    } finally {
      await rig.dispose();
    }
  }
  it(name, run, TEST_TIMEOUT_MS);
}
