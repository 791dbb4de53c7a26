import { homedir } from 'node:os';
import { toPromise, waitFor } from 'xstate';
import type { Files } from '../adapters/files/files.js';
import { acquireInstanceLock } from '../adapters/files/instance-lock.js';
import { createLogger, type Logger } from '../adapters/log/logger.js';
import { createNodeFiles } from '../adapters/files/node-files.js';
import { messageOf } from '../machines/announce.js';
import { secretVariables } from '../services/claude/environment.js';
import type { Config } from '../services/config/config.js';
import { loadConfig } from '../services/config/load-config.js';
import { reloadConfig } from '../services/config/reload.js';
import { createActorSystem, type Root } from '../services/logic/root-logic.js';
import { UserError } from '../services/user-error.js';
import { createHttpServer } from './http/http-server.js';
import { createRealAdapters } from './real-adapters.js';

export interface DaemonOptions {
  /** The value of `--config`. */
  config?: string;
  /** Serve the statecharts to the Stately inspector. */
  inspect?: boolean;
}

async function lockStateDir(files: Files, stateDir: string): Promise<() => void> {
  const lock = await files
    .makeFolder(stateDir)
    .then(() => acquireInstanceLock(stateDir))
    .catch((error: unknown) => {
      throw new UserError(
        `Cannot use ${stateDir} as state_dir (${messageOf(error)}). Make it writable, or choose another.`,
      );
    });
  if (lock.acquired) return lock.release;
  const holder = lock.holderPid === null ? '' : ` (pid ${lock.holderPid})`;
  throw new UserError(
    `Another claude-failover${holder} is running on ${stateDir}. Stop it, or choose another state_dir.`,
    'conflict',
  );
}

function configureLogger(log: Logger, config: Config): void {
  log.setLevel(config.log.level);
  for (const name of secretVariables(config)) log.addSecret(process.env[name]);
}

function forwardSignals(root: Root): void {
  process.on('SIGTERM', () => root.send({ type: 'stop.requested' }));
  process.on('SIGINT', () => root.send({ type: 'stop.requested' }));
  process.on('SIGHUP', () => {
    // The file may have changed after this start read it.
    waitFor(root, (snapshot) => !snapshot.matches('starting')).then(
      () => root.send({ type: 'reload.requested' }),
      () => undefined,
    );
  });
}

/** Runs until a signal has drained it. Rejects when the exit status must be 1. */
export async function runDaemon(options: DaemonOptions): Promise<void> {
  const files = createNodeFiles();
  const surroundings = { env: process.env, cwd: process.cwd(), home: homedir(), files };
  let config = await loadConfig({ ...surroundings, flag: options.config });
  const unlock = await lockStateDir(files, config.state_dir);
  const log = createLogger({
    level: config.log.level,
    file: config.log.file,
    maxSizeMb: config.log.max_size_mb,
  });
  configureLogger(log, config);

  try {
    const adapters = await createRealAdapters({
      files,
      log,
      config: () => config,
      reloadConfig: async () => {
        const reload = reloadConfig(
          config,
          await loadConfig({ ...surroundings, flag: config.file }),
        );
        config = reload.config;
        configureLogger(log, config);
        return reload.needsRestart;
      },
      http: { open: () => http.open(), close: () => http.close() },
    });
    const inspector = options.inspect
      ? (await import('./inspector/inspector.js')).createInspectorBridge()
      : undefined;
    const system = createActorSystem(adapters, inspector?.inspect);
    const http = createHttpServer(system, log, inspector);
    forwardSignals(system.root);
    const { failure } = await toPromise(system.root.start()).finally(http.close);
    // With no fields it sends nothing, but waits for STOPPING to have gone out.
    await adapters.serviceManager.notify({});
    adapters.database.close();
    if (!failure) return log.info('Stopped. The sessions keep running in tmux.');
    throw typeof failure.error === 'string'
      ? new UserError(failure.error, 'unavailable')
      : failure.error;
  } finally {
    await log.close();
    unlock();
  }
}
