import { isDeepStrictEqual } from 'node:util';
import type { Config } from './config.js';

export interface Reload {
  config: Config;
  /** The keys that changed in the file but keep their old value until a restart. */
  needsRestart: string[];
}

/** Takes from `next` all that a running daemon can change. */
export function reloadConfig(current: Config, next: Config): Reload {
  const needsRestart: string[] = [];

  function keep<T, K extends keyof T & string>(prefix: string, old: T, fresh: T, keys: K[]): T {
    const merged = { ...fresh };
    for (const key of keys) {
      if (!isDeepStrictEqual(old[key], fresh[key])) needsRestart.push(prefix + key);
      merged[key] = old[key];
    }
    return merged;
  }

  const config = {
    ...keep('', current, next, ['state_dir', 'accounts', 'claude', 'tmux', 'pool', 'mcp_http']),
    checkpoint: keep('checkpoint.', current.checkpoint, next.checkpoint, ['dir', 'db']),
    log: keep('log.', current.log, next.log, ['file', 'max_size_mb']),
  };
  return { config, needsRestart };
}
