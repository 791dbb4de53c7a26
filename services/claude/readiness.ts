import { join } from 'node:path';
import { messageOf } from '../../machines/announce.js';
import type { Unready } from '../../machines/lookout/lookout-machine.js';
import type { LoginCheck } from '../../machines/quota/quota-types.js';
import { MINUTE } from '../../machines/time.js';
import { shellQuote } from '../shell-quote.js';
import { UserError } from '../user-error.js';
import type { World } from '../world.js';
import { claudeCommandFor, requireHome } from './account-home.js';
import { accountEnvironment, cleanEnvironment } from './environment.js';
import { configuredFolders, isOnboarded, readProfile, recordTrust, trusts } from './profile.js';

/** A login can also come from settings, which leave that file alone. */
const SIGNED_OUT_HOLDS_FOR = 10 * MINUTE;

type Dependencies = Pick<World, 'files' | 'claude' | 'tmux' | 'config' | 'env' | 'home' | 'clock'>;

/** Whether the tools and the accounts can be used. */
export class Readiness {
  private readonly answers = new Map<
    string,
    { changedAt: number; at: number; signedIn: Promise<boolean> }
  >();

  constructor(private readonly world: Dependencies) {}

  /** Starting the CLI takes as long as a whole swap, so it is asked only when the login changed. */
  async checkLogin(name: string): Promise<LoginCheck> {
    const { files, claude, config, env, home, clock } = this.world;
    const { account, folder } = requireHome(config(), home, name);
    // Only its time: the file itself is never opened.
    const changedAt = (await files.stat(join(folder, '.credentials.json')))?.modifiedAt ?? 0;

    const last = this.answers.get(name);
    if (last?.changedAt === changedAt) {
      const signedIn = await last.signedIn.catch(() => null);
      if (signedIn === true || clock.now() - last.at < SIGNED_OUT_HOLDS_FOR) {
        return { signedIn: await last.signedIn, changedAt };
      }
    }
    const signedIn = claude
      .loginStatus(accountEnvironment(env, config(), account))
      .then((it) => it.signedIn);
    this.answers.set(name, { changedAt, at: clock.now(), signedIn });
    return { signedIn: await signedIn, changedAt };
  }

  /** Rejects with what would stop a session from working there unattended. */
  async checkTarget(name: string, directories: string[]): Promise<void> {
    if (await this.isSignedOut(name))
      throw new UserError(
        `Account ${name} is signed out. Run: ${this.commandFor(name)} auth login.`,
      );
    await this.trustProjects(name);
    const unready = await this.checkSetUp(name, directories);
    if (unready) throw new UserError(`${unready.problem} ${unready.mend}`);
  }

  /** Changes nothing. One that is signed out is left to its quota actor. */
  async findUnready(): Promise<Unready[]> {
    const config = this.world.config();
    if (config.accounts.length < 2) return [];
    const directories = config.claude.trust_projects ? [] : configuredFolders(config);
    const found = config.accounts.map(async ({ name }) =>
      (await this.isSignedOut(name)) ? null : this.checkSetUp(name, directories),
    );
    return (await Promise.all(found)).filter((it) => it !== null);
  }

  /** When the CLI cannot tell, a launch will. */
  private async isSignedOut(name: string): Promise<boolean> {
    return (await this.checkLogin(name).catch(() => null))?.signedIn === false;
  }

  private async checkSetUp(account: string, directories: string[]): Promise<Unready | null> {
    const { files, config, home } = this.world;
    const claude = this.commandFor(account);
    const profile = await readProfile(files, requireHome(config(), home, account));
    if (!isOnboarded(profile)) {
      return {
        account,
        problem: `Account ${account} has not been set up.`,
        mend: `Run this once: ${claude}.`,
      };
    }
    for (const directory of directories) {
      if (!(await files.stat(directory)) || (await trusts(files, profile, directory))) continue;
      const mend = `Accept it once (cd ${shellQuote(directory)} && ${claude}), or set claude.trust_projects and restart the daemon.`;
      return { account, problem: `Account ${account} does not trust ${directory}.`, mend };
    }
    return null;
  }

  private commandFor(name: string): string {
    const { config, home } = this.world;
    return claudeCommandFor(config(), requireHome(config(), home, name).account);
  }

  /** Never a discovered project: a cloned repository must not be trusted for being there. */
  async trustProjects(name: string): Promise<void> {
    const { files, config, home } = this.world;
    if (!config().claude.trust_projects) return;
    await recordTrust(files, requireHome(config(), home, name), configuredFolders(config()));
  }

  /** Rejects with the one thing that the operator must mend before the daemon can run. */
  async checkTools(): Promise<void> {
    const { tmux, claude, config, env } = this.world;
    const { accounts, claude: settings } = config();
    const [tmuxVersion, claudeVersion] = await Promise.all([
      tmux.version(),
      claude.version({ ...cleanEnvironment(env, config()), ...settings.env }),
    ]).catch((error: unknown) => {
      throw new UserError(messageOf(error), 'unavailable');
    });
    if (tmuxVersion === null) {
      throw new UserError(
        'tmux is not installed. Install it, for example with: sudo apt-get install tmux',
      );
    }
    if (claudeVersion === null) {
      throw new UserError(
        `Cannot find ${settings.command}. Install Claude Code (npm install -g @anthropic-ai/claude-code), or set claude.command to its path.`,
      );
    }
    const logins = await Promise.all(
      accounts.map(({ name }) => this.checkLogin(name).catch(() => null)),
    );
    if (logins.some((login) => login?.signedIn !== false)) return;
    const names = accounts.map(({ name }) => name).join(', ');
    const mends = accounts.map(
      (account) => `  ${claudeCommandFor(config(), account, 'auth', 'login')}`,
    );
    const subject = accounts.length === 1 ? `Account ${names} is` : `Accounts ${names} are all`;
    throw new UserError([`${subject} signed out. Sign in with:`, ...mends].join('\n'));
  }
}
