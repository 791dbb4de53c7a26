import { randomUUID } from 'node:crypto';
import { resolve } from 'node:path';
import { errorCode } from '../error-code.js';
import type { RunResult } from '../processes/processes.js';
import { readStat } from '../linux/procfs.js';
import { runCommand } from '../processes/run-command.js';
import { batched } from './tmux-batch.js';
import * as script from './tmux-script.js';
import type { Pane, Tmux } from './tmux.js';

export interface TmuxOptions {
  /** A name, or a path if it has a slash. */
  socket: string;
  /** The whole environment of every tmux process, and so of a server that we start. */
  env: Record<string, string>;
  /** `false` when something else, such as a systemd unit, owns the server. */
  mayStartServer: boolean;
  timeoutMs?: number;
}

interface Survey {
  panes: Pane[];
  screens: Map<string, string>;
}

const OUTPUT_LIMIT = 64 * 1024 * 1024;
const LAUNCH_ATTEMPTS = 5;

const NO_SERVER = /^(no server running|error connecting to .*\(No such file or directory\))/m;
/** A server leaves with its last session, and turns away a client that arrives just then. */
const SERVER_LEFT = /^(server exited|lost server)/m;
const NO_SESSION = /^(no current target|no sessions|can't find (session|window|pane))/m;
const SESSION_EXISTS = /^duplicate session/m;

const isAbsent = ({ stderr }: RunResult): boolean =>
  [NO_SERVER, SERVER_LEFT, NO_SESSION].some((pattern) => pattern.test(stderr));

/**
 * A tmux built with utempter, as Debian's is, now and then misses that a pane's process ended
 * (https://github.com/tmux/tmux/issues/4559). The zombie that it leaves still holds the status.
 */
function withMissedStatus(pane: Pane): Pane {
  const stat = pane.dead && pane.exitStatus === null ? readStat(pane.pid) : null;
  return stat?.ended ? { ...pane, exitStatus: stat.exitStatus } : pane;
}

/** Needs tmux 3.2 or later. */
export function createTmux({ socket, env, mayStartServer, timeoutMs = 5000 }: TmuxOptions): Tmux {
  const server = socket.includes('/') ? ['-S', resolve(socket)] : ['-L', socket];
  /** Where each session's pane was last seen. Only a hint: every use checks it. */
  let paneIds = new Map<string, string>();
  let nextSurvey: { asked: Set<string>; result: Promise<Survey> } | null = null;

  const failure = ({ stderr, code }: RunResult): Error =>
    new Error(`tmux (socket ${socket}) failed: ${stderr.trim() || `exit status ${code}`}`);

  async function invoke(args: string[], input?: string): Promise<RunResult> {
    // From the root folder, so that a server we start keeps no other folder busy.
    const options = { cwd: '/', env, input, timeoutMs };
    const result = await runCommand(['tmux', ...args], options, OUTPUT_LIMIT).catch(explainStart);
    if (result.code !== null) return result;
    throw new Error(
      `tmux (socket ${socket}) did not answer within ${timeoutMs} ms. ` +
        'If its server is hung, end it; the sessions are then started again.',
    );
  }

  /** A server that we start reads no tmux.conf: its plugins would save and restore our sessions. */
  function execute(commands: string, startServer = false): Promise<RunResult> {
    const start = startServer ? ['-f', '/dev/null', 'start-server', ';'] : ['-N'];
    return invoke([...server, '-u', ...start, 'source-file', '-'], `${commands}\n`);
  }

  const executeInBatch = batched(execute);

  /** What the commands print; a missing server or session prints nothing. */
  async function query(commands: string, through = execute): Promise<string> {
    const result = await through(commands);
    if (result.code !== 0 && !isAbsent(result)) throw failure(result);
    return result.stdout;
  }

  async function read(sessions: Set<string>): Promise<Survey> {
    nextSurvey = null;
    const marker = randomUUID();
    const captures = [...sessions].map((session) =>
      onPane(session, (paneId) => script.capturePane(paneId, marker)),
    );
    const output = await query(
      [script.LIST, ...captures.filter(Boolean)].join('\n'),
      executeInBatch,
    );
    const panes = [...script.parseList(output.split(marker, 1)[0] ?? '')];
    paneIds = new Map(panes.map(([paneId, { session }]) => [session, paneId]));
    return {
      panes: panes.map(([, pane]) => withMissedStatus(pane)),
      screens: new Map(script.parseCaptures(output, marker)),
    };
  }

  /** All that is asked in one tick shares one listing. */
  function survey(sessions: readonly string[]): Promise<Survey> {
    if (!nextSurvey) {
      const asked = new Set<string>();
      nextSurvey = { asked, result: Promise.resolve(asked).then(read) };
    }
    for (const session of sessions) nextSurvey.asked.add(session);
    return nextSurvey.result;
  }

  const list = async (): Promise<Pane[]> => (await survey([])).panes;

  /** Empty when no pane is known for the session. */
  function onPane(session: string, commands: (paneId: string) => string): string {
    const paneId = paneIds.get(session);
    return paneId ? script.ifStillOurs(session, paneId, commands(paneId)) : '';
  }

  async function send(session: string, keys: { text: string } | 'Enter'): Promise<void> {
    const attempt = async (): Promise<boolean> => {
      const commands = onPane(session, (paneId) => script.sendKeys(paneId, keys));
      return commands !== '' && (await query(commands)).includes(script.SENT);
    };
    if (await attempt()) return;
    await list();
    if (!(await attempt())) throw new Error(`The tmux session ${session} is gone.`);
  }

  async function run(session: string, path: string, tag: string): Promise<number> {
    const launch = { session, script: resolve(path), tag };
    let create = script.launchInNewSession;
    for (let attempt = 1; ; attempt++) {
      const inPlace = onPane(session, (paneId) => script.respawn(paneId, launch));
      const result = await (inPlace
        ? executeInBatch(inPlace)
        : execute(create(launch), mayStartServer));
      const launched = script.parseLaunch(result.stdout);
      if (launched) {
        paneIds.set(session, launched.paneId);
        return launched.pid;
      }
      if (!mayStartServer && NO_SERVER.test(result.stderr)) {
        throw new Error(
          `No tmux server is running on the socket ${socket}, and this daemon may not start one. ` +
            'Start the service that runs tmux.',
        );
      }
      // Nothing was started, so look at what is there now and choose again.
      const exists = SESSION_EXISTS.test(result.stderr);
      const outdated = exists || isAbsent(result) || result.stderr === '';
      if (!outdated || attempt === LAUNCH_ATTEMPTS) throw failure(result);
      create = exists ? script.launchInNewWindow : script.launchInNewSession;
      await list();
    }
  }

  return {
    async version() {
      try {
        const result = await invoke(['-V']);
        if (result.code !== 0) throw failure(result);
        return result.stdout.trim().replace(/^tmux (next-)?/, '');
      } catch (error) {
        if (errorCode(error) === 'ENOENT') return null;
        throw error;
      }
    },
    list,
    async capture(sessions) {
      if (sessions.length === 0) return new Map();
      let { screens } = await survey(sessions);
      // The survey has just corrected where each pane is.
      if (sessions.some((session) => !screens.has(session) && paneIds.has(session))) {
        ({ screens } = await survey(sessions));
      }
      return new Map([...screens].filter(([session]) => sessions.includes(session)));
    },
    run,
    type: (session, text) => send(session, { text }),
    pressEnter: (session) => send(session, 'Enter'),
    async kill(session) {
      // The pane too, in case the operator has moved it or renamed its session.
      await query(`${onPane(session, script.killPane)}\n${script.killSession(session)}`);
      paneIds.delete(session);
    },
    // -N: attaching must not start a server with the operator's environment in it.
    attachCommand: (session) => [
      'tmux',
      ...server,
      '-N',
      'attach-session',
      '-t',
      script.exactTarget(session),
    ],
  };
}

function explainStart(error: unknown): never {
  if (errorCode(error) !== 'ENOENT') throw error;
  const message = 'tmux is not installed, or not on PATH. Install tmux 3.2 or later.';
  throw Object.assign(new Error(message), { code: 'ENOENT' });
}
