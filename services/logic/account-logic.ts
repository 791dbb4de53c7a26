import { fromPromise } from 'xstate';
import { pollerMachine } from '../../machines/poller/poller-machine.js';
import { quotaMachine } from '../../machines/quota/quota-machine.js';
import type { AccountSignalled } from '../../machines/quota/quota-types.js';
import { switcherMachine } from '../../machines/switcher/switcher-machine.js';
import { requireHome } from '../claude/account-home.js';
import type { Services } from './services.js';
import { checkpoint, persist } from './shared-effects.js';

export function quotaLogic({ readiness }: Services): typeof quotaMachine {
  return quotaMachine.provide({
    actors: { checkLogin: fromPromise(({ input }) => readiness.checkLogin(input.account)) },
  });
}

export function switcherLogic(services: Services): typeof switcherMachine {
  const { files, config, home } = services.adapters;
  return switcherMachine.provide({
    actors: {
      persist: persist(services),
      checkpoint: checkpoint(services),
      checkTarget: fromPromise(async ({ input }) => {
        // Or the check would judge settings that the launch is about to replace.
        await services.setup.update(input.account);
        await services.readiness.checkTarget(input.account, input.directories);
      }),
      pointSymlink: fromPromise(async ({ input }) => {
        const { symlink } = config().swap;
        if (symlink !== null)
          await files.pointSymlink(symlink, requireHome(config(), home, input.account).folder);
      }),
    },
  });
}

export function pollerLogic({ observer, readiness, store, usage }: Services): typeof pollerMachine {
  return pollerMachine.provide({
    actors: {
      pollPanes: fromPromise(async () => {
        await store.checkLock().catch(() => undefined);
        return observer.poll();
      }),
      findUnready: fromPromise(() => readiness.findUnready()),
      estimateUsage: fromPromise(async ({ signal }) =>
        [...(await usage.scan(signal))].map(([account, estimate]): AccountSignalled => ({
          type: 'account.signalled',
          account,
          signal: { type: 'usage.seen', usage: estimate },
        })),
      ),
    },
  });
}
