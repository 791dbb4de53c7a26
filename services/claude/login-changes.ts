import { join } from 'node:path';
import { z } from 'zod';
import { parseJson } from '../json.js';
import type { Adapters } from '../adapters.js';
import type { AccountHome } from './account-home.js';
import { activeProfile } from './anthropic-profile.js';
import { loginKeysOf, readSettingsFiles } from './settings-scan.js';

/** The parts of `.claude.json` that a sign-in rewrites, without the key that it may also hold. */
const signInSchema = z.object({
  oauthAccount: z.unknown().optional(),
  customApiKeyResponses: z
    .object({ approved: z.array(z.unknown()).transform(({ length }) => length) })
    .optional()
    .catch(undefined),
});

interface SeenProfile {
  modifiedAt: number;
  signIn: string;
  changedAt: number;
}

/**
 * When each account's login last changed, without opening a credentials file. An account that was
 * refused is tried again after a change, so the time must stand still while the login does.
 */
export class LoginChanges {
  private readonly profiles = new Map<string, SeenProfile>();

  constructor(private readonly adapters: Pick<Adapters, 'files' | 'config' | 'env' | 'home'>) {}

  async changedAt(home: AccountHome): Promise<number> {
    const credentials = await this.timeOf(join(home.folder, '.credentials.json'));
    if (credentials > 0) return credentials;
    const times = await Promise.all([
      activeProfile(this.adapters).then(({ credentialsFile }) => this.timeOf(credentialsFile)),
      this.keyChangedAt(home),
      this.signedInAt(home),
    ]);
    return Math.max(...times);
  }

  private async timeOf(path: string): Promise<number> {
    return (await this.adapters.files.stat(path).catch(() => null))?.modifiedAt ?? 0;
  }

  /** A key in the settings, or a key helper: its script, or the file that it prints. */
  private async keyChangedAt({ folder }: AccountHome): Promise<number> {
    const { files, home } = this.adapters;
    const [file] = await readSettingsFiles(files, [{ path: join(folder, 'settings.json') }]);
    if (!file || loginKeysOf(file).length === 0) return 0;
    const paths = (file.settings?.apiKeyHelper?.split(/[\s'"]+/) ?? [])
      .map((word) => word.replace(/^(~|\$HOME)(?=\/)/, () => home))
      .filter((word) => word.startsWith('/'));
    const named = await Promise.all(paths.map((path) => files.stat(path).catch(() => null)));
    return Math.max(
      await this.timeOf(file.path),
      ...named.map((info) => (info?.kind === 'file' ? info.modifiedAt : 0)),
    );
  }

  /**
   * A Console key is in `.claude.json`, which every launch rewrites, so only a new sign-in there
   * counts. The first check counts too, since one may have happened while the daemon was down.
   */
  private async signedInAt({ profile }: AccountHome): Promise<number> {
    const modifiedAt = await this.timeOf(profile);
    const last = this.profiles.get(profile);
    if (last?.modifiedAt === modifiedAt) return last.changedAt;
    const parts = parseJson(
      signInSchema,
      await this.adapters.files.read(profile).catch(() => null),
    );
    if (!parts) return last?.changedAt ?? 0;
    const signIn = JSON.stringify(parts);
    const changedAt = last?.signIn === signIn ? last.changedAt : modifiedAt;
    this.profiles.set(profile, { modifiedAt, signIn, changedAt });
    return changedAt;
  }
}
