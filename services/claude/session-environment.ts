import { join } from 'node:path';
import type { AccountConfig } from '../config/config.js';
import { UserError } from '../user-error.js';
import type { Adapters } from '../adapters.js';
import { homeOf } from './account-home.js';
import { activeProfile } from './anthropic-profile.js';
import {
  accountVariables,
  ADDRESS_VARIABLES,
  inheritedEnvironment,
  overridesIn,
  safeEndpoint,
} from './environment.js';
import { configuredFolders } from './profile.js';
import {
  accountSettings,
  loginKeysOf,
  readLaunchLayers,
  readSettingsFiles,
  type SettingsFile,
} from './settings-scan.js';

type Dependencies = Pick<Adapters, 'files' | 'config' | 'env' | 'home'>;

const ANTHROPIC_ADDRESS = /^https:\/\/api\.anthropic\.com(:443)?(\/|$)/;

/** Something in the daemon's surroundings that its sessions do not get. It never holds a value. */
export interface Withheld {
  detail: string;
  fix: string;
  command?: string;
}

/** The accounts whose settings hold a key, and no address of their own to use it at. */
async function accountsWithKeys({ files, config, home }: Dependencies): Promise<string[]> {
  const found = await readSettingsFiles(files, accountSettings(config(), home));
  return found
    .filter((file) => loginKeysOf(file).length > 0 && addressIn(file) === undefined)
    .map(({ account }) => account);
}

function addressIn({ settings }: SettingsFile): string | undefined {
  return ADDRESS_VARIABLES.find((name) => settings?.env[name]);
}

/**
 * What a launch sets after it has unset `withheldVariables`. These come from the daemon and never
 * from the tmux server, which may be older and have kept a gateway's address without its key.
 */
export async function sessionVariables(
  adapters: Dependencies,
  account: AccountConfig,
): Promise<Record<string, string>> {
  const { env } = adapters;
  const config = adapters.config();
  const own = config.claude.env;
  const [profile, keyed] = await Promise.all([activeProfile(adapters), accountsWithKeys(adapters)]);
  // With one account there is no swap for it to defeat.
  const hidesProfile = profile.isFederation && config.accounts.length > 1 && !own.ANTHROPIC_PROFILE;

  const hasKey = overridesIn(own).length > 0 || keyed.includes(account.name);
  const isKeyElsewhere = overridesIn(env).length > 0 || keyed.length > 0 || hidesProfile;
  // Headers that were meant for one address are not sent to another.
  const isRedirected = ADDRESS_VARIABLES.some((name) => name in own && own[name] !== env[name]);
  return {
    ...safeEndpoint(env, isRedirected || (isKeyElsewhere && !hasKey)),
    ANTHROPIC_CONFIG_DIR: hidesProfile
      ? join(homeOf(account, adapters.home).folder, 'anthropic')
      : profile.folder,
    ...accountVariables(config, account),
  };
}

/** The whole environment in which `claude` acts as this account. */
export async function accountEnvironment(
  adapters: Dependencies,
  account: AccountConfig,
): Promise<Record<string, string>> {
  const inherited = inheritedEnvironment(adapters.env, adapters.config());
  return { ...inherited, ...(await sessionVariables(adapters, account)) };
}

/** For the log and for `doctor`. */
export async function findWithheld(adapters: Dependencies): Promise<Withheld[]> {
  const { env } = adapters;
  const { accounts, claude } = adapters.config();
  const overrides = overridesIn(env).filter((name) => !(name in claude.env));
  const found: Withheld[] = overrides.map((name) => ({
    detail: `${name} is set here. The daemon keeps it from its sessions, but a claude that you start uses it in place of any account`,
    fix: 'If the sessions need it, set it in claude.env. Before you sign in or run claude by hand:',
    command: `unset ${name}`,
  }));

  const sessions = await Promise.all(
    accounts.map((account) => sessionVariables(adapters, account)),
  );
  const lacking = (name: string): string[] =>
    accounts.filter((_, at) => sessions[at]?.[name] === undefined).map((account) => account.name);
  const endpoint = Object.keys(safeEndpoint(env, false)).filter((it) => lacking(it).length > 0);
  if (endpoint[0] !== undefined) {
    found.push({
      detail: `The daemon keeps ${endpoint.join(' and ')} from the sessions of ${lacking(endpoint[0]).join(', ')}: that gateway has a key of its own, and must not get an account's token`,
      fix: 'To send the sessions there all the same, set the same in claude.env.',
    });
  }

  const { folder, configFile } = await activeProfile(adapters);
  if (sessions.some((variables) => variables.ANTHROPIC_CONFIG_DIR !== folder)) {
    found.push({
      detail: `${configFile} is an active federation profile. The daemon hides it from its sessions, but a claude that you start uses it in place of any account`,
      fix: 'Sign in with claude-failover account add, which hides it too.',
    });
  }
  return found;
}

/**
 * A launch whose settings name a gateway, while the key for it is somewhere that the launch does not
 * get. Claude Code reads those files itself, and would send the account's token in its place.
 */
async function findExposure(
  adapters: Dependencies,
  account: AccountConfig,
  directory: string | null,
): Promise<Withheld | null> {
  const own = adapters.config().claude.env;
  const layers = await readLaunchLayers(adapters, homeOf(account, adapters.home), directory);
  if ([...overridesIn(own), ...layers.flatMap(loginKeysOf)].length > 0) return null;
  const file = layers.find(addressIn);
  const name = file && addressIn(file);
  const address = name && file.settings?.env[name];
  if (!address || address === own[name] || ANTHROPIC_ADDRESS.test(address)) return null;
  // An address in the account's own settings has nothing to do with another account's key.
  const keyed = file.source === 'user' ? [] : await accountsWithKeys(adapters);
  const [key] = [
    ...overridesIn(adapters.env).map((variable) => `${variable} from the daemon's shell`),
    ...keyed.map((other) => `the key of ${other}`),
  ];
  if (key === undefined) return null;
  return {
    detail: `${file.path} sets env.${name}, and a session does not get ${key}, so it would send its account's own token to that address`,
    fix: "Put the key into that file, or take the address out of it. If the address is meant to get the account's token, set the same in claude.env.",
  };
}

/** Rejects when a launch in `directory` would send the account's token to a gateway. */
export async function refuseExposure(
  adapters: Dependencies,
  account: AccountConfig,
  directory: string | null,
): Promise<void> {
  const found = await findExposure(adapters, account, directory);
  if (found) throw new UserError(`${found.detail}. ${found.fix}`);
}

/** What `refuseExposure` will refuse in the configured folders. For the log and for `doctor`. */
export async function findExposures(adapters: Dependencies): Promise<Withheld[]> {
  const config = adapters.config();
  const folders = configuredFolders(config);
  const found = config.accounts.flatMap((account) =>
    (folders.length > 0 ? folders : [null]).map((it) => findExposure(adapters, account, it)),
  );
  const all = (await Promise.all(found)).filter((it) => it !== null);
  return [...new Map(all.map((it) => [it.detail, it])).values()];
}
