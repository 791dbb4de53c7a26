import { parseConfig } from '../../../services/config/load-config.js';

export const parse = (text: string, env = {}) =>
  parseConfig(text, { file: '/cfg/c.yaml', env, cwd: '/cwd', home: '/home/me' });
