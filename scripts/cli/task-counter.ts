import { randomUUID } from 'node:crypto';
import type { TaskDesk } from '../../services/queue/task-desk.js';
import type { CommonOptions } from './command.js';
import { findDaemon } from './daemon-client.js';
import { oneLine } from './terminal.js';

/** Where the task commands are served: by the daemon, or from the files when it is down. */
export interface TaskCounter {
  desk: Pick<TaskDesk, 'list' | 'show' | 'add' | 'retry' | 'cancel'>;
  daemonIsUp: boolean;
}

async function deskOnDisk(options: CommonOptions): Promise<TaskDesk> {
  const [
    { createProcesses },
    { cleanEnvironment },
    { createTaskQueue },
    { createTaskDesk },
    local,
  ] = await Promise.all([
    import('../../adapters/linux-processes.js'),
    import('../../services/claude/environment.js'),
    import('../../services/queue/file-queue.js'),
    import('../../services/queue/task-desk.js'),
    import('./local-config.js'),
  ]);
  const config = await local.localConfig(options);
  const warn = (message: string): void => console.error(oneLine(message));
  const ignore = (): void => undefined;
  const queue = createTaskQueue({
    files: local.files,
    processes: createProcesses(),
    config: () => config,
    env: cleanEnvironment(process.env, config),
    now: Date.now,
    newId: randomUUID,
    log: { debug: ignore, info: ignore, warn, error: warn },
  });
  return createTaskDesk(queue);
}

export async function openCounter(options: CommonOptions): Promise<TaskCounter> {
  const daemon = await findDaemon(options);
  if (!daemon) return { desk: await deskOnDisk(options), daemonIsUp: false };
  return {
    daemonIsUp: true,
    desk: {
      list: (filter = {}) => daemon.call('list_tasks', filter),
      show: (ref) => daemon.call('show_task', ref),
      add: (task) => daemon.call('add_task', task),
      retry: (ref) => daemon.call('retry_task', ref),
      cancel: (ref) => daemon.call('cancel_task', ref),
    },
  };
}
