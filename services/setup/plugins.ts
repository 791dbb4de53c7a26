import { join, resolve } from 'node:path';
import { z } from 'zod';
import type { Files } from '../../adapters/files/files.js';
import type { HomeSettings } from './guard-rules.js';
import { hooksSchema, readJson, type Hooks, type Settings } from './settings-files.js';

export const INSTALLED = 'plugins/installed_plugins.json';
export const MARKETPLACES = 'plugins/known_marketplaces.json';

export const installedSchema = z.looseObject({
  version: z.literal(2),
  plugins: z.record(z.string(), z.array(z.looseObject({ installPath: z.string() }))),
});

export const marketplacesSchema = z.record(
  z.string(),
  z.looseObject({ installLocation: z.string() }),
);

const hooksFile = z.object({ hooks: hooksSchema.default({}) });
const declared = z.union([z.string(), hooksSchema, hooksFile.transform(({ hooks }) => hooks)]);
const manifestSchema = z.object({
  hooks: z.union([z.array(declared), declared.transform((one) => [one])]).default([]),
});

export interface Plugin {
  /** Such as `guard@acme`. */
  id: string;
  root: string;
}

/** Those that are installed in this home, and turned on by it or by the project. */
export async function activePlugins(
  files: Files,
  { home, settings }: HomeSettings,
  project: Settings[],
): Promise<Plugin[]> {
  const switches = [settings, ...project.toReversed()].flatMap(({ enabledPlugins = {} }) =>
    Object.entries(enabledPlugins),
  );
  const ids = [...new Map(switches)].filter(([, isOn]) => isOn).map(([id]) => id);
  if (ids.length === 0) return [];
  const installed = await readJson(files, join(home.folder, INSTALLED), installedSchema);
  return ids.flatMap((id) => {
    const copies = installed?.plugins[id] ?? [];
    const copy = copies.find(({ scope }) => scope === 'user') ?? copies[0];
    return copy ? [{ id, root: copy.installPath }] : [];
  });
}

/** From `hooks/hooks.json`, and from the manifest, which holds hooks or names more such files. */
export async function pluginHooks(files: Files, { root }: Plugin): Promise<Hooks[]> {
  const manifest = await readJson(files, join(root, '.claude-plugin/plugin.json'), manifestSchema);
  const entries = ['hooks/hooks.json', ...(manifest?.hooks ?? [])].map((entry) =>
    typeof entry === 'string' ? resolve(root, entry) : entry,
  );
  return Promise.all(
    [...new Set(entries)].map(async (entry) =>
      typeof entry === 'string' ? ((await readJson(files, entry, hooksFile))?.hooks ?? {}) : entry,
    ),
  );
}
