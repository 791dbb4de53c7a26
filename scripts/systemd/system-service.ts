import { UserError } from '../../services/user-error.js';
import type { Host, ServicePlan } from './service-plan.js';
import { SYSTEM_TOOLS } from './service-user.js';
import { SYSTEM_FOLDERS } from './units.js';
import { isWithin, ownFolders } from './writable-paths.js';

/**
 * Does as the service's user what a sandboxed daemon could not do for itself, and finds out now
 * what root can reach and that user cannot, such as a Node in root's home.
 */
export async function prepareSystemService(
  { user, config, node, main }: ServicePlan,
  processes: Host['processes'],
): Promise<void> {
  const asUser = ['setpriv', `--reuid=${user.uid}`, `--regid=${user.gid}`, '--init-groups'];

  async function demand(argv: string[], problem: string, fix: string): Promise<void> {
    const { code, stderr } = await processes.run([...asUser, ...argv], SYSTEM_TOOLS);
    if (code === 0) return;
    const cause = stderr.trim() && ` (${stderr.trim()})`;
    throw new UserError(`${user.name} cannot ${problem}${cause}. ${fix} No unit was written.`);
  }

  for (const file of [node, main, ...(config.file === null ? [] : [config.file])]) {
    await demand(['test', '-r', file], `read ${file}`, 'Move it, or correct its permissions.');
  }
  for (const folder of ownFolders(config)) {
    if (SYSTEM_FOLDERS.some((made) => isWithin(made, folder))) continue;
    const fix = 'Create it for that user, or configure another.';
    await demand(['mkdir', '-p', '-m', '700', folder], `make ${folder}`, fix);
  }
}
