import { join } from 'node:path';
import type { LoginStatus } from '../../adapters/claude-cli.js';
import { errorCode } from '../../adapters/error-code.js';
import { claudeCommandFor, homeOf } from '../claude/account-home.js';
import { accountEnvironment } from '../claude/environment.js';
import { configuredFolders, isOnboarded, readProfile, trusts } from '../claude/profile.js';
import type { AccountConfig } from '../config/config.js';
import type { Account } from '../control/status-schemas.js';
import { findProjects } from '../queue/project-finder.js';
import { shellQuote } from '../shell-quote.js';
import type { World } from '../world.js';
import { attempt, failure, ok, warning, type Finding } from './finding.js';

export type AccountDependencies = Pick<World, 'files' | 'claude' | 'config' | 'env' | 'home'>;

/** What the running daemon has learnt of an account from real turns. */
export type Standing = Pick<Account, 'name' | 'state'>;

export function missingClaude(subject: string, command: string): Finding {
  const mend = 'Set claude.command to its path, or install it:';
  return failure(
    subject,
    `cannot find ${command}`,
    mend,
    'npm install -g @anthropic-ai/claude-code',
  );
}

/** The CLI would make a home that is missing, so it is asked only about one that is there. */
export async function loginOf(
  { files, claude, config, env, home }: AccountDependencies,
  account: AccountConfig,
): Promise<LoginStatus> {
  const isMissing = account.home !== null && !(await files.stat(homeOf(account, home).folder));
  if (isMissing) return { signedIn: false, identity: null };
  return claude.loginStatus(accountEnvironment(env, config(), account));
}

/** What Claude Code would stop to ask a signed-in account. */
async function checkDialogs(deps: AccountDependencies, account: AccountConfig): Promise<Finding[]> {
  const { files, home } = deps;
  const config = deps.config();
  const claude = claudeCommandFor(config, account);
  const subject = `account ${account.name}`;
  const profile = await readProfile(files, homeOf(account, home));
  if (!isOnboarded(profile)) {
    const isDefaultFolder = account.home === join(home, '.claude');
    const mend = isDefaultFolder
      ? 'If you mean your usual login, leave its home out. Else start Claude Code once:'
      : 'Start Claude Code once, answer its questions, and leave with /exit:';
    return [failure(subject, 'has not been through the first-run questions', mend, claude)];
  }

  const configured = configuredFolders(config);
  const { projects } = await findProjects(files, config.pool);
  const findings: Finding[] = [];
  for (const folder of new Set([...configured, ...projects.map(({ path }) => path)])) {
    const isConfigured = configured.includes(folder);
    if (isConfigured && config.claude.trust_projects) continue;
    if (!(await files.stat(folder)) || (await trusts(files, profile, folder))) continue;
    const mend = isConfigured
      ? 'Set claude.trust_projects to true, or accept the folder once:'
      : 'Its tasks will stop at a dialog. Accept the folder once:';
    const command = `cd ${shellQuote(folder)} && ${claude}`;
    findings.push(
      (isConfigured ? failure : warning)(subject, `does not trust ${folder}`, mend, command),
    );
  }
  return findings;
}

/** Whether each account could take over unattended, in the order of the configuration. */
export async function checkAccounts(
  deps: AccountDependencies,
  standings: Standing[] = [],
): Promise<Finding[]> {
  const config = deps.config();
  const owners = new Map<string, string>();

  async function check(account: AccountConfig, login: Promise<LoginStatus>): Promise<Finding[]> {
    const subject = `account ${account.name}`;
    const signIn = claudeCommandFor(config, account, 'auth', 'login');
    const status = await login.catch((error: unknown) => {
      if (errorCode(error) !== 'ENOENT') throw error;
    });
    if (!status) return [missingClaude(subject, config.claude.command)];
    const { signedIn, identity } = status;
    if (!signedIn) return [failure(subject, 'is signed out', 'Sign in:', signIn)];
    // The CLI still calls a revoked login signed in.
    const state = standings.find(({ name }) => name === account.name)?.state;
    if (state === 'loginRequired') {
      return [
        failure(subject, 'was turned away: its login or plan has ended', 'Sign in again:', signIn),
      ];
    }
    if (state === 'restricted') {
      const clear = `claude-failover account clear ${account.name}`;
      return [
        failure(subject, 'is on hold or disabled', 'Settle it with Anthropic, then run:', clear),
      ];
    }

    const findings = await checkDialogs(deps, account);
    const twin = identity === null ? undefined : owners.get(identity);
    if (twin !== undefined) {
      const detail = `is the same login as ${twin}, ${identity}, so they share one quota`;
      findings.unshift(failure(subject, detail, 'Sign in as another account:', signIn));
    } else if (identity !== null) owners.set(identity, account.name);
    if (findings.length > 0) return findings;
    return [ok(subject, identity === null ? 'signed in and ready' : `ready, as ${identity}`)];
  }

  const asked = config.accounts.map((account) => ({ account, login: loginOf(deps, account) }));
  await Promise.allSettled(asked.map(({ login }) => login));
  const findings: Finding[] = [];
  for (const { account, login } of asked) {
    findings.push(...(await attempt(`account ${account.name}`, check(account, login))));
  }
  return findings;
}
