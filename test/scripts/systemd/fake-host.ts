import { stringify } from 'yaml';
import { planService, type PlanOptions } from '../../../scripts/systemd/service-plan.js';
import { createFakeFiles } from '../../fakes/fake-files.js';
import { createFakeProcesses } from '../../fakes/fake-processes.js';

export const worker = { name: 'worker', uid: 1000, gid: 1000, home: '/home/worker' };
export const root = { name: 'root', uid: 0, gid: 0, home: '/root' };

/** A machine in memory, with tmux and claude, on which `self` has a shell. */
export function fakeHost({ self = worker, env = {}, config = {} as object | null } = {}) {
  const files = createFakeFiles({ now: () => 0 });
  files.put('/usr/bin/tmux', '');
  files.put(`${worker.home}/.local/bin/claude`, '');
  if (config) files.put(`${worker.home}/.config/claude-failover/config.yaml`, stringify(config));
  const processes = createFakeProcesses({
    run: (argv) => {
      const user = [worker, root].find(({ name }) => name === argv.at(-1));
      return user
        ? { stdout: `${user.name}:x:${user.uid}:${user.gid}::${user.home}:/bin/sh\n` }
        : { code: 2 };
    },
  });
  const host = {
    self,
    env: env as Record<string, string>,
    cwd: '/srv/here',
    node: '/opt/node/bin/node',
    main: '/opt/claude-failover/main.js',
    files,
    processes,
  };
  return { ...host, plan: (options: PlanOptions = {}) => planService(options, host) };
}
