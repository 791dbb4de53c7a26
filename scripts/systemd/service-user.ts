import type { Processes } from '../../adapters/processes/processes.js';
import { UserError } from '../../services/user-error.js';

/** Root may be running this, so no program is taken from a folder of a user's. */
export const SYSTEM_TOOLS = {
  cwd: '/',
  env: { PATH: '/usr/bin:/bin:/run/current-system/sw/bin' },
  timeoutMs: 60_000,
};

export interface User {
  name: string;
  uid: number;
  gid: number;
  home: string;
}

export interface UserChoice {
  system?: boolean;
  runAs?: string;
}

interface Caller {
  self: User;
  env: Record<string, string | undefined>;
  processes: Pick<Processes, 'run'>;
}

/** By `getent`, which also knows the users of a directory service. */
async function lookUp(name: string, { processes }: Caller): Promise<User> {
  const { stdout } = await processes.run(['getent', 'passwd', '--', name], SYSTEM_TOOLS);
  const [found, , uid, gid, , home] = stdout.split(':');
  if (found && home) return { name: found, uid: Number(uid), gid: Number(gid), home };
  throw new UserError(`There is no user ${name}. Correct --run-as.`, 'not_found');
}

/** Whom the units run as. A system unit runs as root only when root is asked for by name. */
export async function chooseUser({ system, runAs }: UserChoice, caller: Caller): Promise<User> {
  const { self, env } = caller;
  const sudoer = self.uid === 0 && env.SUDO_USER ? await lookUp(env.SUDO_USER, caller) : self;
  if (!system) {
    if (runAs !== undefined) throw new UserError('--run-as is for system units. Add --system.');
    if (sudoer.uid === self.uid) return self;
    throw new UserError("Under sudo these would be root's units. Drop sudo, or add --system.");
  }
  if (runAs !== undefined) return lookUp(runAs, caller);
  if (sudoer.uid !== 0) return sudoer;
  throw new UserError(
    'Name the user who is signed in to Claude Code: --run-as <user>. ' +
      'For sessions that run as root, say --run-as root.',
  );
}
