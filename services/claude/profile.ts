import { join } from 'node:path';
import { z } from 'zod';
import type { Files } from '../../adapters/files/files.js';
import type { Config } from '../config/config.js';
import { parseJson } from '../json.js';
import type { Adapters } from '../adapters.js';
import type { AccountHome } from './account-home.js';
import { withProfileLock } from './profile-lock.js';
import { mainCheckoutOf, upwardsFrom } from './repository.js';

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

/** Trust covers subfolders, but stops at the top of a git repository. A worktree shares it. */
export async function trusts(files: Files, profile: Profile, directory: string): Promise<boolean> {
  const isAccepted = (path: string | null): boolean =>
    path !== null && profile.projects?.[path]?.hasTrustDialogAccepted === true;
  for (const folder of upwardsFrom((await files.realPath(directory)) ?? directory)) {
    if (isAccepted(folder)) return true;
    if (await files.lstat(join(folder, '.git')))
      return isAccepted(await mainCheckoutOf(files, folder));
  }
  return false;
}

/** `null` when there is nothing to add, or no profile to add it to. */
async function withTrust(
  files: Files,
  home: AccountHome,
  directories: string[],
): Promise<Profile | null> {
  const profile = await readProfile(files, home);
  if (!profile) return null;
  const added: NonNullable<Profile['projects']> = {};
  for (const directory of directories) {
    const path = await files.realPath(directory);
    if (path === null || (await trusts(files, profile, path))) continue;
    added[path] = { ...profile.projects?.[path], hasTrustDialogAccepted: true };
  }
  if (Object.keys(added).length === 0) return null;
  return { ...profile, projects: { ...profile.projects, ...added } };
}

/** For `claude.trust_projects`. Locks and writes only when something is missing. */
export async function recordTrust(
  adapters: Pick<Adapters, 'files' | 'clock'>,
  home: AccountHome,
  directories: string[],
): Promise<void> {
  const { files } = adapters;
  if (!(await withTrust(files, home, directories))) return;
  await withProfileLock(adapters, home, async () => {
    const profile = await withTrust(files, home, directories);
    const path = (await files.realPath(home.profile)) ?? home.profile;
    if (profile) await files.write(path, JSON.stringify(profile, null, 2), { durable: true });
  });
}

/** The folders that `claude.trust_projects` covers. */
export function configuredFolders({ pool }: Config): string[] {
  const listed = pool.projects.map(({ path }) => path);
  return [...new Set([...listed, ...pool.dedicated.map(({ project }) => project)])];
}
