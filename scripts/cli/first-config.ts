import { dirname, join, resolve } from 'node:path';
import { messageOf } from '../../machines/announce.js';
import { defaultConfigPath } from '../../services/config/load-config.js';
import { expandHome } from '../../services/config/path-fields.js';
import type { Draft } from '../../services/init/config-text.js';
import { UserError } from '../../services/user-error.js';
import type { CommonOptions } from './command.js';
import { shortened } from './findings-view.js';
import { files, surroundings } from './local-config.js';
import { heading, say } from './questions.js';

const { cwd, env, home } = surroundings;

const NOTICE = [
  'claude-failover is not made or endorsed by Anthropic.',
  'Anthropic documents using several accounts. But its terms restrict automated access, and ' +
    'using several accounts to get around safeguards, and we know of no statement that allows ' +
    'automatic switching. Read the current terms.',
  'The alternatives are the swap mode "wait", and accounts billed by API.',
  "A swap sends the conversation to the other account, so do not mix an employer's account with " +
    'a personal one.',
];

export function showNotice(): void {
  heading('Before you choose');
  for (const point of NOTICE) say(point, '- ');
}

export function absolute(path: string): string {
  return resolve(cwd, expandHome(path, home));
}

export function homeFor(name: string): string {
  return join(home, `.claude-${name}`);
}

export function configPath(options: CommonOptions): string {
  return absolute(options.config ?? (env.CLAUDE_FAILOVER_CONFIG || defaultConfigPath(home)));
}

/** Nobody means their whole home folder as a project. */
export function likelyProjects(): string[] {
  return `${home}/`.startsWith(join(cwd, '/')) ? [] : [cwd];
}

export function alreadyThere(file: string): UserError {
  return new UserError(
    `${file} already exists, and is left as it is.\nEdit it, add to it with "claude-failover account add", or name another with --config.`,
    'conflict',
  );
}

export function cannotWrite(path: string): (error: unknown) => never {
  return (error) => {
    throw new UserError(
      `Cannot write ${path} (${messageOf(error)}). Check its folder's permissions.`,
    );
  };
}

/** Never overwrites. Also makes the homes that are missing. */
export async function createConfig(file: string, { text, config }: Draft): Promise<void> {
  for (const folder of [dirname(file), ...config.accounts.flatMap((it) => it.home ?? [])]) {
    await files.makeFolder(folder).catch(cannotWrite(folder));
  }
  if (!(await files.create(file, text, { durable: true }).catch(cannotWrite(file))))
    throw alreadyThere(file);
  heading(`Wrote ${shortened(file)}`);
}
