import { createClaudeCli } from '../../adapters/claude-command.js';
import { createProcesses } from '../../adapters/linux-processes.js';
import { homeOf } from '../../services/claude/account-home.js';
import { accountEnvironment } from '../../services/claude/environment.js';
import { isOnboarded, readProfile, trusts } from '../../services/claude/profile.js';
import type { AccountConfig, Config } from '../../services/config/config.js';
import { configuredFolders } from '../../services/claude/profile.js';
import { loginOf, type AccountDependencies } from '../../services/doctor/account-checks.js';
import { UserError } from '../../services/user-error.js';
import { shortened } from './findings-view.js';
import { runInForeground } from './foreground.js';
import { files, surroundings } from './local-config.js';
import { confirm, hasTerminal, heading, say } from './questions.js';

export function accountTools(config: Config): AccountDependencies {
  const claude = createClaudeCli({ command: config.claude.command, processes: createProcesses() });
  return { ...surroundings, files, claude, config: () => config };
}

/** Where Claude Code has yet to ask its first-run or trust questions, which only a person answers. */
async function nextVisit(config: Config, account: AccountConfig): Promise<string | null> {
  const profile = await readProfile(files, homeOf(account, surroundings.home));
  const folders: string[] = [];
  for (const folder of configuredFolders(config))
    if (await files.stat(folder)) folders.push(folder);
  if (!isOnboarded(profile)) return folders[0] ?? surroundings.cwd;
  if (config.claude.trust_projects) return null;
  for (const folder of folders) if (!(await trusts(files, profile, folder))) return folder;
  return null;
}

/** Hands the terminal to the unmodified `claude` for whatever the account still lacks. */
export async function signIn(config: Config, account: AccountConfig): Promise<boolean> {
  const { command } = config.claude;
  const tools = accountTools(config);
  const env = accountEnvironment(process.env, config, account);
  if ((await tools.claude.version(env).catch(() => '')) === null) {
    throw new UserError(
      `Cannot find ${command}. Install Claude Code (npm install -g @anthropic-ai/claude-code), then run: claude-failover account add ${account.name}`,
    );
  }
  if (!(await loginOf(tools, account).catch(() => null))?.signedIn) {
    heading(`Signing in ${account.name}`);
    say('If your browser is signed in to another account, open the link in a private window.');
    if (!(await runInForeground([command, 'auth', 'login'], { env }))) return false;
  }
  while (hasTerminal()) {
    const cwd = await nextVisit(config, account);
    if (cwd === null) break;
    heading(`Setting up ${account.name}`);
    say(
      `Claude Code still has questions for this account in ${shortened(cwd)}. Answer them, then leave with /exit.`,
    );
    if (!(await confirm('Open it now?', true))) break;
    await runInForeground([command], { env, cwd });
  }
  return true;
}
