import { join } from 'node:path';
import { z } from 'zod';
import { homeOf } from '../claude/account-home.js';
import { OVERRIDING_VARIABLES } from '../claude/environment.js';
import { parseJson } from '../json.js';
import type { World } from '../world.js';
import { configuredFolders } from '../claude/profile.js';
import { failure, ok, warning, type Finding } from './finding.js';

type Dependencies = Pick<World, 'files' | 'config' | 'env' | 'home'>;

const MANAGED_SETTINGS = '/etc/claude-code/managed-settings.json';
const PERMISSION_FLAG = /^--(permission-mode|allowed-?tools|dangerously-skip-permissions)\b/i;
/** Each of these starts Claude Code without hooks. */
const HOOKLESS_FLAGS = ['--bare', '--safe-mode'];

const flag = z.boolean().optional().catch(undefined);
const settingsSchema = z.object({
  apiKeyHelper: z.unknown().optional(),
  env: z.record(z.string(), z.unknown()).catch({}),
  disableAllHooks: flag,
  allowManagedHooksOnly: flag,
  permissions: z
    .object({ defaultMode: z.string().optional(), allow: z.array(z.unknown()).optional() })
    .catch({}),
});

interface SettingsFile {
  path: string;
  /** The one account that it applies to, if it is in a home. */
  account?: string;
  /** `null` when it is not a JSON object. */
  settings: z.infer<typeof settingsSchema> | null;
}

async function readSettings({ files, config, home }: Dependencies): Promise<SettingsFile[]> {
  const own = config().accounts.map((account) => ({
    path: join(homeOf(account, home).folder, 'settings.json'),
    account: account.name,
  }));
  const shared = configuredFolders(config())
    .flatMap((folder) =>
      ['settings', 'settings.local'].map((it) => join(folder, `.claude/${it}.json`)),
    )
    .concat(MANAGED_SETTINGS)
    .map((path) => ({ path }));
  const found: SettingsFile[] = [];
  for (const place of [...own, ...shared]) {
    const content = (await files.read(place.path))?.toString().trim();
    if (content) found.push({ ...place, settings: parseJson(settingsSchema, content) });
  }
  return found;
}

/** Names keys only: their values are secrets. */
function checkOverrides({ config, env }: Dependencies, found: SettingsFile[]): Finding[] {
  const subject = 'logins';
  const { accounts, claude } = config();
  const findings: Finding[] = [];
  for (const name of OVERRIDING_VARIABLES) {
    if (claude.env[name] && accounts.length > 1) {
      const detail = `claude.env sets ${name}, which overrides every account`;
      findings.push(failure(subject, detail, 'Remove it, or a swap changes nothing.'));
    } else if (env[name] && !claude.env[name]) {
      const detail = `${name} is set here. The daemon keeps it from its sessions, but a claude that you start uses it in place of any account`;
      findings.push(
        warning(subject, detail, 'Before you sign in or run claude by hand:', `unset ${name}`),
      );
    }
  }
  for (const { path, account, settings } of found) {
    const keys = OVERRIDING_VARIABLES.filter((name) => settings?.env[name]).map(
      (it) => `env.${it}`,
    );
    if (settings?.apiKeyHelper) keys.unshift('apiKeyHelper');
    if (keys.length === 0) continue;
    const whose = account === undefined ? 'every account' : `the login of ${account}`;
    const mend =
      account === undefined
        ? 'Remove it, or a swap changes nothing there.'
        : 'Remove it, unless this account is meant to be billed by API.';
    findings.push(
      warning(subject, `${path} sets ${keys.join(' and ')}, which overrides ${whose}`, mend),
    );
  }
  return findings.length > 0 ? findings : [ok(subject, 'nothing overrides the accounts')];
}

function checkHooks({ config }: Dependencies, found: SettingsFile[]): Finding[] {
  const causes = [
    ...config()
      .claude.args.filter((arg) => HOOKLESS_FLAGS.includes(arg))
      .map((arg) => `${arg} in claude.args`),
    ...found.flatMap(({ path, settings }) => [
      ...(settings?.disableAllHooks ? [`disableAllHooks in ${path}`] : []),
      ...(settings?.allowManagedHooksOnly && path === MANAGED_SETTINGS
        ? [`allowManagedHooksOnly in ${path}`]
        : []),
    ]),
  ];
  const mend =
    'Remove it if you may. Without hooks, a limit is noticed later and usage is not reported.';
  if (causes.length === 0) return [ok('hooks', 'nothing turns them off')];
  return causes.map((cause) => warning('hooks', `are turned off by ${cause}`, mend));
}

function checkPermissions({ config }: Dependencies, found: SettingsFile[]): Finding {
  const subject = 'permissions';
  const { accounts, claude } = config();
  if (claude.args.some((arg) => PERMISSION_FLAG.test(arg)))
    return ok(subject, 'set in claude.args');
  const setters = found.filter(
    ({ settings }) => settings?.permissions.defaultMode || settings?.permissions.allow?.length,
  );
  const unset = accounts.filter(
    ({ name }) => !setters.some(({ account = name }) => account === name),
  );
  if (unset.length === 0) return ok(subject, "set in Claude Code's settings");
  const names = unset.map(({ name }) => name).join(', ');
  return ok(
    subject,
    `not set for ${accounts.length > 1 ? names : 'Claude Code'}, so a task waits for you at any dialog`,
  );
}

/** What in the environment or in Claude Code's own settings works against the daemon. */
export async function checkSettings(deps: Dependencies): Promise<Finding[]> {
  const found = await readSettings(deps);
  return [
    ...found
      .filter(({ settings }) => settings === null)
      .map(({ path }) =>
        warning('settings', `${path} is not valid JSON`, 'Mend it, or remove it.'),
      ),
    ...checkOverrides(deps, found),
    ...checkHooks(deps, found),
    checkPermissions(deps, found),
  ];
}
