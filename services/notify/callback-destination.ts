import type { Callback } from '../../adapters/network/callback.js';
import type { Receipt } from '../../machines/sink/sink-types.js';
import type { Config } from '../config/config.js';
import {
  DELIVERED,
  receiptOfFailure,
  tokenFrom,
  type Destination,
  type Environment,
} from './destination.js';

type Settings = Config['notifier']['mcp_callback'];

function fixOf(status: number, { token_env }: Settings): string {
  if (status < 400)
    return 'Redirects are not followed: set notifier.mcp_callback.url to the target.';
  if (status !== 401 && status !== 403) return 'Check notifier.mcp_callback.url.';
  return token_env === null
    ? 'Name the variable that holds its token in notifier.mcp_callback.token_env.'
    : `Set ${token_env} to a token that it accepts, and restart the daemon.`;
}

export function callbackDestination(
  settings: Settings,
  env: Environment,
  callback: Callback,
): Destination {
  async function withToken(use: (token: string | null) => Promise<Receipt>): Promise<Receipt> {
    const token = settings.token_env === null ? null : tokenFrom(env, settings.token_env);
    return token === null || typeof token === 'string' ? use(token) : token;
  }

  return {
    deliver: (notice, _now, signal) =>
      withToken(async (token) => {
        const answer = await callback.post(settings.url, token, notice, signal);
        const { status } = answer;
        if (status >= 200 && status < 300) return DELIVERED;
        return receiptOfFailure(answer, `the callback answered ${status}`, fixOf(status, settings));
      }),
    check: (signal) => withToken(() => callback.knock(settings.url, signal).then(() => DELIVERED)),
    checked: 'its host accepts connections',
  };
}
