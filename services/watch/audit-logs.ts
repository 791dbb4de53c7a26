import { join } from 'node:path';
import type { Evidence } from '../../machines/evidence.js';
import { homeOf } from '../claude/account-home.js';
import { failureOf, payloadSchema } from '../claude/hook-payload.js';
import { parseJson } from '../json.js';
import type { Adapters } from '../adapters.js';
import { classifyOptions } from './classify-options.js';
import { LineFollower } from './line-follower.js';

interface Listener {
  /** Our own sessions report through the spool, where their launch is known. */
  isOurs: (conversationId: string | undefined) => boolean;
  onEvidence: (account: string, evidence: Evidence) => void;
  onError: (error: unknown) => void;
}

/** Follows each account's `hooks-audit.log` from its present end, since its lines have no timestamp. */
export function followAuditLogs(
  adapters: Pick<Adapters, 'files' | 'config' | 'home' | 'zone' | 'clock'>,
  { isOurs, onEvidence, onError }: Listener,
): Promise<LineFollower[]> {
  const { files, config, home, clock } = adapters;
  return Promise.all(
    config().accounts.map(async (account) => {
      const path = join(homeOf(account, home).folder, 'hooks-audit.log');
      const size = (await files.stat(path).catch(onError))?.size ?? 0;
      const onLine = (line: string): void => {
        const payload = line.includes('StopFailure') ? parseJson(payloadSchema, line) : null;
        if (payload?.hook_event_name !== 'StopFailure' || isOurs(payload.session_id)) return;
        onEvidence(account.name, failureOf(payload, null, classifyOptions(adapters, clock.now())));
      };
      return new LineFollower(files, path, size, onLine, onError, true);
    }),
  );
}
