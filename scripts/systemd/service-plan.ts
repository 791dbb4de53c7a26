import { delimiter, dirname, isAbsolute, join } from 'node:path';
import type { Files } from '../../adapters/files/files.js';
import type { Processes } from '../../adapters/processes/processes.js';
import type { Config } from '../../services/config/config.js';
import { loadConfig } from '../../services/config/load-config.js';
import { UserError } from '../../services/user-error.js';
import { chooseUser, type User, type UserChoice } from './service-user.js';
import { isWithin, writablePaths } from './writable-paths.js';

/** Emptied at logout and at boot. */
const LOGIN_FOLDERS = '/run/user';

/** The machine and the shell that `install-service` is run in. */
export interface Host {
  self: User;
  env: Record<string, string | undefined>;
  cwd: string;
  node: string;
  /** The script of the command. */
  main: string;
  files: Files;
  processes: Pick<Processes, 'run'>;
}

export interface PlanOptions extends UserChoice {
  /** The value of `--config`. */
  config?: string;
}

/** All that the two units are written from. */
export interface ServicePlan extends Pick<Host, 'cwd' | 'node' | 'main'> {
  system: boolean;
  user: User;
  config: Config;
  /** The same in both units, and free of secrets. */
  environment: Record<string, string>;
  tmux: string;
  /** `null` when it is not installed yet. */
  claude: string | null;
  writable: string[];
}

/** The shell's own, since the sessions need the operator's tools, and then the usual places. */
async function searchPath({ env, self, node, files }: Host, user: User): Promise<string[]> {
  const inherited = (env.PATH ?? '')
    .split(delimiter)
    .filter((folder) => isAbsolute(folder))
    .filter((folder) => user.uid === self.uid || !isWithin(self.home, folder));
  // Some version managers give each shell a link of its own there.
  const lasting = await Promise.all(
    inherited.map(async (it) => (isWithin(LOGIN_FOLDERS, it) ? files.realPath(it) : it)),
  );
  const usual = [
    dirname(node),
    join(user.home, '.local/bin'),
    '/usr/local/bin',
    '/usr/bin',
    '/bin',
  ];
  return [...new Set([...lasting, ...usual])].filter((folder) => folder !== null);
}

async function findProgram(name: string, path: string[], files: Files): Promise<string | null> {
  for (const candidate of isAbsolute(name) ? [name] : path.map((folder) => join(folder, name))) {
    if ((await files.stat(candidate).catch(() => null))?.kind === 'file') return candidate;
  }
  return null;
}

/** Where the shell's `attach` looks for a socket by name, unless a system unit cannot count on it. */
function socketFolder({ TMUX_TMPDIR }: Host['env'], system: boolean): string {
  if (!TMUX_TMPDIR || !isAbsolute(TMUX_TMPDIR)) return '/tmp';
  return system && isWithin(LOGIN_FOLDERS, TMUX_TMPDIR) ? '/tmp' : TMUX_TMPDIR;
}

export async function planService(options: PlanOptions, host: Host): Promise<ServicePlan> {
  const { env, cwd, node, main, files } = host;
  const system = options.system ?? false;
  const user = await chooseUser(options, host);
  const config = await loadConfig({
    flag: options.config,
    // As the unit will see it: with no $STATE_DIRECTORY.
    env: { CLAUDE_FAILOVER_CONFIG: env.CLAUDE_FAILOVER_CONFIG },
    cwd,
    home: user.home,
    files,
  });
  const path = await searchPath(host, user);
  const tmux = await findProgram('tmux', path, files);
  if (tmux === null) {
    throw new UserError(
      'tmux is not installed. Install it, for example with: sudo apt-get install tmux',
      'unavailable',
    );
  }
  return {
    system,
    user,
    config,
    cwd,
    node,
    main,
    tmux,
    claude: await findProgram(config.claude.command, path, files),
    environment: {
      HOME: user.home,
      PATH: path.join(delimiter),
      LANG: env.LANG && /utf-?8/i.test(env.LANG) ? env.LANG : 'C.UTF-8',
      TMUX_TMPDIR: socketFolder(env, system),
      ...(env.TZ && { TZ: env.TZ }),
    },
    writable: system ? await writablePaths(config, user.home, files) : [],
  };
}
