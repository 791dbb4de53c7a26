import type { ClassifyOptions } from '../classify/message.js';
import type { Adapters } from '../adapters.js';

/** A banner with no zone is in the zone of the process that drew it. */
export function classifyOptions(
  { config, zone }: Pick<Adapters, 'config' | 'zone'>,
  at: number,
): ClassifyOptions {
  const { claude, quota } = config();
  return { at, zone: claude.env.TZ ?? zone, extraPatterns: quota.extra_patterns };
}
