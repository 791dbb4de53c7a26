import { join } from 'node:path';
import { z } from 'zod';
import { parseJson } from '../json.js';
import type { Adapters } from '../adapters.js';

const configSchema = z.object({ authentication: z.object({ type: z.string() }) });

/** The active profile of Anthropic's tools. It is the user's, so every account sees the same one. */
export interface AnthropicProfile {
  /** Where all profiles are: an ANTHROPIC_CONFIG_DIR. */
  folder: string;
  configFile: string;
  /** A Console sign-in is kept here. Never opened. */
  credentialsFile: string;
  /** A federation profile outranks an account's own login. Any other only stands in for none. */
  isFederation: boolean;
}

export async function activeProfile({
  files,
  config,
  env: inherited,
  home,
}: Pick<Adapters, 'files' | 'config' | 'env' | 'home'>): Promise<AnthropicProfile> {
  const own = config().claude.env;
  const env = { ...inherited, ...own };
  const folder =
    env.ANTHROPIC_CONFIG_DIR || join(env.XDG_CONFIG_HOME || join(home, '.config'), 'anthropic');
  const read = (path: string): Promise<Buffer | null> => files.read(path).catch(() => null);
  const active = (await read(join(folder, 'active_config')))?.toString().trim();
  const file = `${own.ANTHROPIC_PROFILE || active || 'default'}.json`;
  const configFile = join(folder, 'configs', file);
  const type = parseJson(configSchema, await read(configFile))?.authentication.type;
  return {
    folder,
    configFile,
    credentialsFile: join(folder, 'credentials', file),
    isFederation: type === 'oidc_federation',
  };
}
