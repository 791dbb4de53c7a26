import { readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import type { CommonOptions } from './command.js';

/** All that a client needs of the configuration. */
export interface Whereabouts {
  stateDir: string;
  tokenVariable: string;
}

const PLAIN_STATE_DIR = /^state_dir: +((?:~|\.{1,2})?\/[\w./-]+) *(?: #.*)?$(?!\s*\n[ \t]+[^\s#])/m;
const COMMENT_LINE = /^\s*#.*$/gm;
/** The keys that matter, and what could hide them: an escape, or an encoding such as UTF-16. */
const NEEDS_PARSER = /state_dir|bearer_token_env|[\\\0]/;

/**
 * Loading the YAML parser and the schema takes longer than all the rest of `status`, and most
 * files say nothing on this, or say it plainly. `null` for every other case.
 */
export function skimConfig(
  flag: string | undefined,
  { env, cwd, home }: { env: NodeJS.ProcessEnv; cwd: string; home: string },
): Whereabouts | null {
  const from = (folder: string, path: string): string =>
    path.startsWith('~/') ? join(home, path.slice(1)) : resolve(folder, path);
  const file = from(
    cwd,
    flag || env.CLAUDE_FAILOVER_CONFIG || '~/.config/claude-failover/config.yaml',
  );
  let text: string;
  try {
    if (env.STATE_DIRECTORY) return null;
    text = readFileSync(file, 'utf8').replace(COMMENT_LINE, '');
  } catch {
    return null;
  }
  if (NEEDS_PARSER.test(text.replace(PLAIN_STATE_DIR, ''))) return null;
  const [, stateDir = '~/.local/state/claude-failover'] = PLAIN_STATE_DIR.exec(text) ?? [];
  return { stateDir: from(dirname(file), stateDir), tokenVariable: 'CLAUDE_FAILOVER_TOKEN' };
}

export function skimmedWhereabouts({ config }: CommonOptions): Whereabouts | null {
  return skimConfig(config, { env: process.env, cwd: process.cwd(), home: homedir() });
}

/** Rejects when the configuration is bad. */
export async function parsedWhereabouts(options: CommonOptions): Promise<Whereabouts> {
  const { localConfig } = await import('./local-config.js');
  const { state_dir, mcp_http } = await localConfig(options);
  return { stateDir: state_dir, tokenVariable: mcp_http.bearer_token_env };
}
