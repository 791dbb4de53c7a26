import { dirname, join, resolve } from 'node:path';
import { z } from 'zod';
import type { Files } from '../../adapters/files.js';
import type { Config } from '../config/config.js';
import { parseJson } from '../json.js';
import type { AccountHome } from './account-home.js';

const profileSchema = z.looseObject({
  hasCompletedOnboarding: z.unknown().optional(),
  projects: z
    .record(z.string(), z.looseObject({ hasTrustDialogAccepted: z.unknown().optional() }))
    .optional(),
});

export type Profile = z.infer<typeof profileSchema>;

/** `null` when `.claude.json` is missing or damaged. */
export async function readProfile(files: Files, home: AccountHome): Promise<Profile | null> {
  return parseJson(profileSchema, await files.read(home.profile));
}

export function isOnboarded(profile: Profile | null): profile is Profile {
  return profile?.hasCompletedOnboarding === true;
}

/** A linked worktree's `.git` is a file that points into the main checkout, whose trust it shares. */
async function mainCheckoutOf(files: Files, root: string): Promise<string | null> {
  const pointer = await files.readRange(join(root, '.git'), 0, 4096).catch(() => null);
  const main = /^gitdir: (.+)\/\.git\/worktrees\/[^/]+$/m.exec(String(pointer))?.[1];
  return main === undefined ? null : files.realPath(resolve(root, main));
}

/** Trust covers subfolders, but stops at the top of a git repository. */
export async function trusts(files: Files, profile: Profile, directory: string): Promise<boolean> {
  const isAccepted = (path: string | null): boolean =>
    path !== null && profile.projects?.[path]?.hasTrustDialogAccepted === true;
  let folder = (await files.realPath(directory)) ?? directory;
  while (!isAccepted(folder)) {
    if (await files.lstat(join(folder, '.git')))
      return isAccepted(await mainCheckoutOf(files, folder));
    if (dirname(folder) === folder) return false;
    folder = dirname(folder);
  }
  return true;
}

/** For `claude.trust_projects`. Writes only when something is missing, and keeps all the rest. */
export async function recordTrust(
  files: Files,
  home: AccountHome,
  directories: string[],
): Promise<void> {
  const profile = await readProfile(files, home);
  if (!profile) return;
  const added: NonNullable<Profile['projects']> = {};
  for (const directory of directories) {
    const path = await files.realPath(directory);
    if (path === null || (await trusts(files, profile, path))) continue;
    added[path] = { ...profile.projects?.[path], hasTrustDialogAccepted: true };
  }
  if (Object.keys(added).length === 0) return;
  const content = JSON.stringify(
    { ...profile, projects: { ...profile.projects, ...added } },
    null,
    2,
  );
  await files.write((await files.realPath(home.profile)) ?? home.profile, content, {
    durable: true,
  });
}

/** The folders that `claude.trust_projects` covers. */
export function configuredFolders({ pool }: Config): string[] {
  const listed = pool.projects.map(({ path }) => path);
  return [...new Set([...listed, ...pool.dedicated.map(({ project }) => project)])];
}
