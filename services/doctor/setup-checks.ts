import { messageOf } from '../../machines/announce.js';
import { homeOf, preferredHome, setupSources, type AccountHome } from '../claude/account-home.js';
import { settingSources } from '../claude/launch-args.js';
import type { HomeSettings } from '../setup/guard-rules.js';
import { findGuards } from '../setup/guards.js';
import { missingServers } from '../setup/mcp-servers.js';
import { readSettings } from '../setup/settings-files.js';
import { planSync } from '../setup/setup-sync.js';
import type { Adapters } from '../adapters.js';
import { attempt, failure, ok, warning, type Finding } from './finding.js';

type Dependencies = Pick<Adapters, 'files' | 'config' | 'home'>;

const MOST_NAMED = 8;

function listed(names: string[]): string {
  const more = names.length > MOST_NAMED ? ` and ${names.length - MOST_NAMED} more` : '';
  return names.slice(0, MOST_NAMED).join(', ') + more;
}

async function checkGuardsOn(
  { files }: Dependencies,
  preferred: HomeSettings,
  home: AccountHome,
): Promise<Finding[]> {
  const [name, source] = [home.account.name, preferred.home.account.name];
  const target = { home, settings: await readSettings(files, home.folder).catch(() => ({})) };
  const isCopied = home.account.setup_from === source;
  return findGuards(files, { preferred, target, project: [] }, '').then(
    ({ leftBehind }) =>
      leftBehind.map((guard) =>
        warning(
          'guards',
          `${name} runs without a guard of ${source}: ${guard}`,
          isCopied
            ? `The next launch copies it, unless you removed it from ${name}.`
            : `Add it to ${name}, or give ${name} "setup_from: ${source}".`,
        ),
      ),
    (error: unknown) => [failure('guards', `no session can start on ${name}`, messageOf(error))],
  );
}

async function checkGuards(deps: Dependencies): Promise<Finding[]> {
  const config = deps.config();
  const home = preferredHome(config, deps.home);
  const { name } = home.account;
  const settings = await readSettings(deps.files, home.folder).catch(messageOf);
  if (typeof settings === 'string') {
    const fix = `Fix it. Until then the other accounts get the rules of ${name} as the daemon last read them, and start no session if it never has.`;
    return [failure('guards', settings, fix)];
  }
  const found = config.accounts
    .filter((account) => account !== home.account)
    .map((account) => checkGuardsOn(deps, { home, settings }, homeOf(account, deps.home)));
  const findings = (await Promise.all(found)).flat();
  const detail = `the deny and ask rules, guard hooks and sandbox of ${name} hold on every account`;
  return findings.length > 0 ? findings : [ok('guards', detail)];
}

async function checkHome(deps: Dependencies, home: AccountHome): Promise<Finding[]> {
  const { files } = deps;
  const [source] = setupSources(deps.config(), deps.home, home.account);
  const model = source ?? preferredHome(deps.config(), deps.home);
  // Advising a home to follow one that follows it would make a circle.
  const isModel = [model, ...setupSources(deps.config(), deps.home, model.account)].some(
    ({ account }) => account === home.account,
  );
  if (isModel) return [];

  const [name, from] = [home.account.name, model.account.name];
  const { changed, kept, problems } = await planSync(files, model, home);
  if (source) {
    const detail = [
      `${name} follows ${from}`,
      ...(changed.length > 0 ? [`its next launch updates ${listed(changed)}`] : []),
      ...(kept.length > 0 ? [`it keeps its own ${listed(kept)}`] : []),
    ];
    const fix = `Fix it, or ${name} falls behind ${from}.`;
    return [ok('set-up', detail.join('; ')), ...problems.map((it) => warning('set-up', it, fix))];
  }
  const servers = Object.keys(await missingServers(files, home, [model], null).catch(() => ({})));
  const lacking = [...changed, ...servers.map((server) => `MCP server ${server}`)];
  const own = kept.length > 0 ? `; it has its own ${listed(kept)}` : '';
  if (lacking.length === 0)
    return [
      ok('set-up', `${name} lacks nothing of ${from} now${own}; setup_from would keep it so`),
    ];
  const fix = `To keep it in step, add "setup_from: ${from}" to the account ${name}.`;
  return [warning('set-up', `${name} differs from ${from} in ${listed(lacking)}${own}`, fix)];
}

/** What a conversation would lose by moving from one account to another. Changes nothing. */
export async function checkSetups(deps: Dependencies): Promise<Finding[]> {
  const { accounts, claude } = deps.config();
  if (accounts.length < 2) return [];
  if (!settingSources(claude.args).includes('user'))
    return [ok('guards', "claude.args leaves out every account's own settings")];
  const homes = accounts.map((it) => attempt('set-up', checkHome(deps, homeOf(it, deps.home))));
  return (await Promise.all([checkGuards(deps), ...homes])).flat();
}
