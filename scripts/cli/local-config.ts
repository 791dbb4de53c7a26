import { homedir } from 'node:os';
import { createNodeFiles } from '../../adapters/files/node-files.js';
import type { Config } from '../../services/config/config.js';
import { loadConfig } from '../../services/config/load-config.js';
import type { CommonOptions } from './command.js';

export const files = createNodeFiles();

export const surroundings = { env: process.env, cwd: process.cwd(), home: homedir() };

/** The configuration that a daemon started here would use. */
export function localConfig({ config }: CommonOptions): Promise<Config> {
  return loadConfig({ ...surroundings, files, flag: config });
}
