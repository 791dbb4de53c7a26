import { it } from '@jest/globals';
import { startRig, type Rig, type RigOptions } from './rig.js';

/** Only bounds a failure. On a starved machine, starting five daemons can take minutes. */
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

/** A test that runs beside the others of its file, on a rig of its own that it must start. */
export function sideBySide(name: string, options: RigOptions, play: (rig: Rig) => Promise<void>) {
  async function run() {
    const rig = await startRig({ ...options, stopped: true });
    try {
      await play(rig);
    } catch (cause) {
      throw new Error(await postMortem(rig), { cause });
    } finally {
      await rig.dispose();
    }
  }
  it.concurrent(name, run, TEST_TIMEOUT_MS);
}
