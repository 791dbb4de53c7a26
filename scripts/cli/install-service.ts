import { homedir, userInfo } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { createProcesses } from '../../adapters/linux/linux-processes.js';
import { createNodeFiles } from '../../adapters/files/node-files.js';
import { UserError } from '../../services/user-error.js';
import { nextSteps, warningsFor } from '../systemd/advice.js';
import { planService, type Host, type PlanOptions } from '../systemd/service-plan.js';
import { prepareSystemService } from '../systemd/system-service.js';
import {
  readUnitFiles,
  refuseToReplace,
  unitFolder,
  writeUnitFile,
} from '../systemd/unit-files.js';
import { unitsOf } from '../systemd/units.js';

export interface InstallServiceOptions extends PlanOptions {
  print?: boolean;
  force?: boolean;
}

function thisHost(): Host {
  const { username: name, uid, gid } = userInfo();
  return {
    self: { name, uid, gid, home: homedir() },
    env: process.env,
    cwd: process.cwd(),
    node: process.execPath,
    main: fileURLToPath(new URL('main.js', import.meta.url)),
    files: createNodeFiles(),
    processes: createProcesses(),
  };
}

export async function installService(options: InstallServiceOptions): Promise<void> {
  const host = thisHost();
  const plan = await planService(options, host);
  const [units, folder] = [unitsOf(plan), unitFolder(plan)];
  for (const warning of warningsFor(plan, host.env)) console.error(`Note: ${warning}`);
  if (options.print) {
    process.stdout.write(
      units.map(({ name, text }) => `# ${join(folder, name)}\n${text}`).join('\n'),
    );
    return;
  }
  if (plan.system && host.self.uid !== 0) {
    throw new UserError(
      'Only root can install system units. Run the same command after: sudo env "PATH=$PATH"',
    );
  }

  const unitFiles = await readUnitFiles(units, folder, host.files);
  if (!options.force) refuseToReplace(unitFiles);
  if (plan.system) await prepareSystemService(plan, host.processes);
  await host.files.makeFolder(folder, 0o755);
  for (const file of unitFiles) console.log(await writeUnitFile(file, host.files));
  console.log(['', ...nextSteps(plan, unitFiles)].join('\n'));
}
