import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createProcesses } from '../../adapters/linux/linux-processes.js';
import type { Processes } from '../../adapters/processes/processes.js';
import { createTmux, type TmuxOptions } from '../../adapters/tmux/tmux-cli.js';
import type { Tmux } from '../../adapters/tmux/tmux.js';
import { killServer, privateTmux } from '../../scripts/sandbox/private-tmux.js';
import { createFakeProcesses } from '../fakes/fake-processes.js';
import { createFakeTmux } from '../fakes/fake-tmux.js';
import { sayAndWait } from '../support/shell.js';
import { until } from '../support/until.js';

/** A tmux server, with what an operator can do to it. */
export interface TmuxRig {
  tmux: Tmux;
  processes: Processes;
  /** Shows a red `ready <name>`, and records its input. */
  recorder(name: string): string;
  /** The input of the recorder of that name, with `\r` for Enter. */
  recorded(name: string): string;
  /** Exits 3 at once. */
  quitter: string;
  /** Shows `goodbye` and exits 3. */
  leaver: string;
  attach(session: string): Promise<void>;
  isAttached(session: string): Promise<boolean>;
  pressKey(session: string): Promise<unknown>;
  enterCopyMode(session: string): Promise<unknown>;
  killServer(): Promise<void>;
  dispose(): Promise<void>;
}

export function fakeRig(): TmuxRig {
  const processes = createFakeProcesses();
  const inputs = new Map<string, () => string>();
  const tmux = createFakeTmux({
    processes,
    now: Date.now,
    program(terminal) {
      const name = terminal.script.slice(1);
      terminal.screen = name === 'leaver' ? 'goodbye\n' : `\x1b[31mready ${name}\n`;
      inputs.set(name, () => terminal.input);
      if (name === 'quitter' || name === 'leaver') terminal.process.exit(3);
    },
  });
  return {
    tmux,
    processes,
    recorder: (name) => `/${name}`,
    recorded: (name) => inputs.get(name)!(),
    quitter: '/quitter',
    leaver: '/leaver',
    attach: async (session) => tmux.attach(session),
    isAttached: async (session) => tmux.isAttached(session),
    pressKey: async (session) => tmux.pressKey(session, 'k'),
    enterCopyMode: async (session) => tmux.enterCopyMode(session),
    killServer: async () => tmux.killServer(),
    dispose: async () => {},
  };
}

export function realRig() {
  const root = mkdtempSync('/tmp/tmux-test-');
  const socket = `${root}/socket`;
  // No LANG: the adapter must not depend on one for UTF-8.
  const env = { PATH: process.env.PATH!, HOME: root, TMUX_TMPDIR: root };
  const connect = (options: Partial<TmuxOptions> = {}) =>
    createTmux({ socket, env, mayStartServer: true, timeoutMs: 60_000, ...options });
  const tmux = connect();
  const raw = privateTmux('tmux', socket, env);
  /** A second server, whose pane is the operator's terminal. */
  const terminal = privateTmux('tmux', `${root}/terminal`, env);

  function script(name: string, text: string): string {
    writeFileSync(`${root}/${name}`, text);
    return `${root}/${name}`;
  }
  const isAttached = async (session: string) =>
    (await raw('list-clients', '-F', '#{client_session}')).split('\n').includes(session);
  const record = `stty raw -echo; : >"$0.in"; printf '\\033[31mready %s' "\${0##*/}"; exec cat >>"$0.in"`;

  const adapters: TmuxRig = {
    tmux,
    processes: createProcesses(),
    recorder: (name) => script(name, record),
    recorded: (name) => readFileSync(`${root}/${name}.in`, 'utf8'),
    quitter: script('quitter', 'exit 3'),
    leaver: script('leaver', `${sayAndWait('goodbye')}; exit 3`),
    async attach(session) {
      await terminal(
        'new-session',
        '-d',
        '--',
        'env',
        '-u',
        'TMUX',
        ...tmux.attachCommand(session),
      );
      await until('the client to attach', () => isAttached(session));
    },
    isAttached,
    pressKey: () => terminal('send-keys', 'k'),
    enterCopyMode: (session) => raw('copy-mode', '-t', `=${session}:`),
    killServer: () => killServer(raw),
    async dispose() {
      await Promise.all([killServer(terminal), killServer(raw)]);
      rmSync(root, { recursive: true, force: true });
    },
  };
  return { ...adapters, root, env, raw, connect, script };
}

export async function untilShown(tmux: Tmux, session: string, text: string): Promise<void> {
  await until(`${session} to show ${text}`, async () =>
    (await tmux.capture([session])).get(session)?.includes(text),
  );
}

/** Runs a recorder in the session, and resolves with its pid once it is ready for input. */
export async function startRecorder(adapters: TmuxRig, session: string, name = session) {
  const pid = await adapters.tmux.run(session, adapters.recorder(name), name);
  await untilShown(adapters.tmux, session, `ready ${name}`);
  return pid;
}

/** Presses Enter, and resolves with all that the recorder got before it. */
export async function submit(adapters: TmuxRig, session: string, name = session) {
  await adapters.tmux.pressEnter(session);
  await until('Enter to arrive', () => adapters.recorded(name).endsWith('\r'));
  return adapters.recorded(name).slice(0, -1);
}
