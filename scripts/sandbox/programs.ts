import { accessSync, constants, existsSync } from 'node:fs';
import { delimiter, dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { UserError } from '../../services/user-error.js';

function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}

function onPath(name: string, fix: string): string {
  const folders = (process.env.PATH ?? '').split(delimiter);
  const found = folders.map((folder) => resolve(folder, name)).find(isExecutable);
  if (!found) throw new UserError(`${name} is not on PATH. ${fix}`, 'unavailable');
  return found;
}

/** This file runs from scripts/ in tests and from dist/scripts/ otherwise. */
function packageRoot(): string {
  let folder = dirname(fileURLToPath(import.meta.url));
  while (!existsSync(join(folder, 'package.json')) && folder !== '/') folder = dirname(folder);
  return folder;
}

export function findTmux(): string {
  return onPath('tmux', 'Install it, for example with: sudo apt-get install tmux');
}

/** A checkout only ever runs its pinned copy. An installed package has none, and uses PATH. */
export function findClaude(): string {
  const root = packageRoot();
  const isCheckout = existsSync(join(root, 'tsconfig.json'));
  if (!isCheckout) {
    return onPath('claude', 'Install it with: npm install -g @anthropic-ai/claude-code');
  }
  const pinned = join(root, 'node_modules/.bin/claude');
  if (isExecutable(pinned)) return pinned;
  throw new UserError('The pinned Claude Code is missing. Run: npm run setup', 'unavailable');
}
