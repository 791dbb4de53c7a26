/** The preferred account's restrictions hold on every account, with no configuration. */
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod';
import type { Files } from '../../adapters/files/files.js';
import { messageOf } from '../../machines/announce.js';
import type { AccountHome } from '../claude/account-home.js';
import { UserError } from '../user-error.js';
import type { Adapters } from '../adapters.js';
import { guardHooks, type GuardHooks } from './guard-hooks.js';
import { guardRules, type Layers } from './guard-rules.js';
import { withoutAccount } from './portable-settings.js';
import {
  readJson,
  readSettings,
  settingsSchema,
  valueAt,
  type JsonObject,
  type Settings,
} from './settings-files.js';

const lastGoodSchema = z.object({
  version: z.literal(1),
  folder: z.string(),
  settings: settingsSchema,
});

export interface Guards extends GuardHooks {
  /** All but the hooks. */
  settings: JsonObject;
}

/** A slip in an editor must neither drop the rules nor stop the night's work, so a copy is kept. */
export async function preferredSettings(
  { files, config, log }: Pick<Adapters, 'files' | 'config' | 'log'>,
  { folder, account }: AccountHome,
): Promise<Settings> {
  const path = join(config().state_dir, 'preferred-settings.json');
  const stored = await readJson(files, path, lastGoodSchema).catch(() => null);
  const lastGood = stored?.folder === folder ? stored.settings : null;
  let settings: Settings;
  try {
    settings = withoutAccount(await readSettings(files, folder));
  } catch (error) {
    if (!lastGood)
      throw new UserError(
        `${messageOf(error)}, so the rules of ${account.name} are unknown. Fix it.`,
      );
    log.warn(`${messageOf(error)}. Its rules hold as they were when it last loaded.`);
    return lastGood;
  }
  if (!isDeepStrictEqual(settings, lastGood ?? {}))
    await files.write(path, JSON.stringify({ version: 1, folder, settings }));
  return settings;
}

/** Rejects when the target has hooks turned off, and turning them on would also start its own. */
export async function findGuards(files: Files, layers: Layers, script: string): Promise<Guards> {
  const { preferred, target, project } = layers;
  const settings = guardRules(layers);
  const areHooksOff = (home: Settings): boolean =>
    valueAt([...project, home], 'disableAllHooks') === true;
  if (areHooksOff(preferred.settings)) return { settings, hooks: {}, leftBehind: [] };
  if (!areHooksOff(target.settings))
    return { settings, ...(await guardHooks(files, layers, script)) };

  const found = await guardHooks(files, { ...layers, target: { ...target, settings: {} } }, script);
  if (Object.keys(found.hooks).length === 0) return { settings, ...found };
  const { hooks = {}, enabledPlugins = {} } = target.settings;
  if ([...Object.values(hooks).flat(), ...Object.values(enabledPlugins)].some(Boolean)) {
    throw new UserError(
      `disableAllHooks in ${join(target.home.folder, 'settings.json')} turns off the guard hooks of ${preferred.home.account.name}. Remove it.`,
    );
  }
  return { settings: { ...settings, disableAllHooks: false }, ...found };
}
