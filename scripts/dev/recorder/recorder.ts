import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { withoutEscapes } from '../../../services/escapes.js';
import { createSandbox, type Sandbox } from '../../sandbox/sandbox.js';
import { recording, type Recording } from './recording.js';
import type { Situation } from './situations.js';
import { Stage } from './stage.js';

const HOME = '/home/op';
const STUB_HOST = '127.0.0.1:9911';

/** How Claude Code spells a path in the name of a transcript's folder. */
const slug = (path: string): string => path.replace(/[^a-zA-Z0-9]/g, '-');

function withoutScratchNames(raw: Recording, { root, stub }: Sandbox): Recording {
  const text = JSON.stringify(raw)
    .replaceAll(root, HOME)
    .replaceAll(slug(root), slug(HOME))
    .replaceAll(new URL(stub.url).host, STUB_HOST);
  return recording.parse(JSON.parse(text));
}

async function versionOf({ claude, env }: Sandbox): Promise<string> {
  const { stdout } = await promisify(execFile)(claude, ['--version'], { env });
  return stdout.trim().replace(/ .*/s, '');
}

/** Acts a situation out in a sandbox of its own. A failure carries the pane as it was left. */
export async function record(situation: Situation): Promise<Recording> {
  const sandbox = await createSandbox({ accounts: ['a', 'b'], projects: ['proj'] });
  const stage = new Stage(sandbox);
  try {
    const version = await versionOf(sandbox);
    await situation.act(stage);
    const captured = await stage.capture(situation.shows);
    return withoutScratchNames({ version, kind: situation.kind, ...captured }, sandbox);
  } catch (cause) {
    const pane = await stage.styledPane().then(withoutEscapes, () => '(no pane)');
    throw new Error(`${String(cause)}\n${pane.trimEnd()}`, { cause });
  } finally {
    await sandbox.dispose();
  }
}
