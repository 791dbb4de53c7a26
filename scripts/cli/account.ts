import type { CommonOptions } from './command.js';
import { connect } from './daemon-client.js';
import { accountLines, accountState } from './status-view.js';
import { columns, oneLine, present } from './terminal.js';

type Action = (name: string, options: CommonOptions) => Promise<void>;

export async function listAccounts(options: CommonOptions): Promise<void> {
  const daemon = await connect(options);
  present(options, await daemon.call('list_accounts', {}), (accounts) =>
    accountLines(accounts, { now: Date.now(), width: columns() }),
  );
}

function change(verb: 'pause' | 'resume' | 'clear'): Action {
  return async (name, options) => {
    const daemon = await connect(options);
    present(options, await daemon.call(`${verb}_account`, { name }), (account) => [
      oneLine(`Account ${account.name} is ${accountState(account)}.`),
    ]);
  };
}

export const pauseAccount = change('pause');
export const resumeAccount = change('resume');
export const clearAccount = change('clear');
