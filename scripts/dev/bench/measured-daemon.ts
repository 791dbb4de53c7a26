import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { stringify } from 'yaml';
import { z } from 'zod';
import type { Status } from '../../../services/control/status-schemas.js';
import { parseJson } from '../../../services/json.js';
import { daemonAt } from '../../cli/daemon-client.js';
import { claudeArgs, type Sandbox } from '../../sandbox/sandbox.js';
import { now, type Place, type Trial } from './trial.js';

export const MAIN = fileURLToPath(new URL('../../cli/main.js', import.meta.url));
export const ACCOUNTS = ['a', 'b'];
export const PROJECT = 'api';

const logLineSchema = z.object({ timestamp: z.string(), level: z.string(), message: z.string() });

export interface MeasuredDaemon {
  pid: number;
  url: string;
  stateDir: string;
  spawnedAt: number;
  /** Where a command finds this daemon. */
  place: Place;
  log(): z.infer<typeof logLineSchema>[];
  status(): Promise<Status>;
  /** Resolves with the first status that passes. */
  reaches(what: string, test: (status: Status) => boolean): Promise<Status>;
  stop(): Promise<void>;
}

export const sessionNames = (count: number): string[] =>
  Array.from({ length: count }, (_, index) => `session-${index}`);

/** The built daemon. What `settings` and the sandbox do not call for is left at its default. */
export async function startDaemon(
  trial: Trial,
  sandbox: Sandbox,
  settings: { state_dir?: string; [key: string]: unknown },
): Promise<MeasuredDaemon> {
  const { root } = sandbox;
  const config = {
    state_dir: join(root, 'state'),
    accounts: ACCOUNTS.map((name) => ({ name, home: sandbox.accountHome(name) })),
    claude: { args: claudeArgs, env: sandbox.claudeEnv },
    tmux: { socket: sandbox.tmuxSocket },
    pool: { projects: [{ name: PROJECT, path: sandbox.projectPath(PROJECT) }] },
    mcp_http: { listen: '127.0.0.1:0' },
    ...settings,
  };
  const stateDir = config.state_dir;
  const configFile = join(root, 'config.yaml');
  await writeFile(configFile, stringify(config));

  const place = { root, env: { ...sandbox.env, CLAUDE_FAILOVER_CONFIG: configFile } };
  const spawnedAt = now();
  const child = trial.spawn([process.execPath, MAIN, 'run'], place);
  const lines: string[] = [];
  createInterface(child.process.stdout).on('line', (line) => lines.push(line));
  let ending: Error | null = null;
  void child.ended.then((how) => (ending = new Error(`The daemon is gone. ${how ?? ''}`)));

  async function whileAlive<Value>(
    what: string,
    condition: () => Value | null | Promise<Value | null>,
  ): Promise<Value> {
    const met = await trial.until<Value | Error>(what, () => ending ?? condition());
    if (met instanceof Error) throw met;
    return met;
  }

  // It names no variable, so that a token in the user's environment is not read.
  const client = await whileAlive('the daemon listens', () =>
    daemonAt({ stateDir, tokenVariable: '' }),
  );
  return {
    pid: child.pid,
    url: client.url,
    stateDir,
    spawnedAt,
    place,
    log: () => lines.flatMap((line) => parseJson(logLineSchema, line) ?? []),
    status: () => client.status(),
    reaches: (what, test) =>
      whileAlive(what, async () => {
        const status = await client.status();
        return test(status) ? status : null;
      }),
    async stop() {
      child.process.kill('SIGTERM');
      await trial.until('the daemon has drained', () => ending);
    },
  };
}

/** Resolves once each of the dedicated sessions runs Claude Code, and is idle. */
export async function startWithSessions(
  trial: Trial,
  sandbox: Sandbox,
  count: number,
  settings: object = {},
): Promise<MeasuredDaemon> {
  const projects = [{ name: PROJECT, path: sandbox.projectPath(PROJECT) }];
  const dedicated = sessionNames(count).map((name) => ({ name, project: PROJECT }));
  const daemon = await startDaemon(trial, sandbox, { pool: { projects, dedicated }, ...settings });
  const { sessions } = await daemon.reaches(
    `${count} sessions are idle`,
    ({ sessions }) =>
      sessions.filter(({ state }) => state === 'idle' || state === 'failed').length === count,
  );
  const failed = sessions.filter(({ state }) => state === 'failed');
  if (failed.length === 0) return daemon;
  throw new Error(`${failed.length} of ${count} sessions failed to start: ${failed[0]?.failure}`);
}
