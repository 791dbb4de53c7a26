import { once } from 'node:events';
import { access, constants } from 'node:fs/promises';
import { createServer } from 'node:net';
import { z } from 'zod';
import { createCallback } from '../../adapters/network/callback.js';
import { createProcesses } from '../../adapters/linux/linux-processes.js';
import { createTelegram } from '../../adapters/network/telegram.js';
import { createTmux } from '../../adapters/tmux/tmux-cli.js';
import { readManifest } from '../../server/manifest.js';
import { cleanEnvironment } from '../../services/claude/environment.js';
import type { Config } from '../../services/config/config.js';
import { examine } from '../../services/doctor/doctor.js';
import { failure, ok, type Finding } from '../../services/doctor/finding.js';
import { UserError } from '../../services/user-error.js';
import type { CommonOptions } from './command.js';
import { findDaemon } from './daemon-client.js';
import { EXIT } from './exit.js';
import { findingLines } from './findings-view.js';
import { counted } from './layout.js';
import { localConfig } from './local-config.js';
import { accountTools } from './sign-in.js';
import { present } from './terminal.js';

const manifestSchema = z.object({
  devDependencies: z.object({ '@anthropic-ai/claude-code': z.string() }),
});

async function tryListening(address: Config['mcp_http']['listen']): Promise<void> {
  const server = createServer().listen(address);
  await once(server, 'listening');
  server.close();
}

async function findingsFor(options: CommonOptions): Promise<Finding[]> {
  let config: Config;
  try {
    config = await localConfig(options);
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    const fix = 'The other checks need a configuration that loads.';
    return error.message.split('\n').map((problem) => failure('config', problem, fix));
  }
  const env = cleanEnvironment(process.env, config);
  const findings = await examine({
    ...accountTools(config),
    tmux: createTmux({ socket: config.tmux.socket, env, mayStartServer: false }),
    processes: createProcesses(),
    telegram: createTelegram(),
    callback: createCallback(),
    testedVersion:
      manifestSchema.parse(readManifest()).devDependencies['@anthropic-ai/claude-code'],
    async askDaemon() {
      const daemon = await findDaemon(options);
      return daemon && { url: daemon.url, accounts: (await daemon.status()).accounts };
    },
    tryListening,
    canWrite: (folder) =>
      access(folder, constants.W_OK | constants.X_OK).then(
        () => true,
        () => false,
      ),
  });
  const source = config.file ?? 'none: the default login, with this folder as the project';
  return [ok('config', source), ...findings];
}

export async function doctor(options: CommonOptions): Promise<void> {
  const findings = await findingsFor(options);
  const [failures = 0, warnings = 0] = ['failure', 'warning'].map(
    (level) => findings.filter((finding) => finding.level === level).length,
  );
  const besides = warnings > 0 ? `, with ${counted(warnings, 'warning')}` : '';
  const verdict = `${failures > 0 ? `${counted(failures, 'failure')} to fix` : 'Ready'}${besides}.`;
  if (failures > 0) process.exitCode = EXIT.failure;
  // `mend` is the released name of `fix`.
  const published = findings.map((finding) => ({ ...finding, mend: finding.fix }));
  present(options, { ok: failures === 0, findings: published }, () => [
    ...findingLines(findings),
    '',
    verdict,
  ]);
}
