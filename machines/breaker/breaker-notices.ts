import type { Notice } from '../notice.js';
import type { BreakerContext, Outage } from './breaker-types.js';
import { faultOf, whatHelped } from './diagnosis.js';

const OUTLOOK = 'It is tried again by itself, less and less often.';

/** `found` is what one round of probes showed. */
export function opened(context: BreakerContext, found: Outage[]): Notice {
  const { account, directory, session } = faultOf(context);
  const why = found[0]?.reason;
  const names = found.map((outage) => outage.account).join(', ');
  const changed = whatHelped(context);
  if (changed === 'account') {
    return {
      type: 'AccountNeedsAttention',
      account,
      reason: 'failing',
      message: `Nothing works on account ${names}, so it is set aside and work goes on elsewhere. ${OUTLOOK} The fault: ${why}`,
      action: `Fix the cause. To try it again at once: claude-failover account clear ${account}`,
    };
  }
  let what = `Claude Code does not work on account ${names}, so no task starts`;
  if (changed === 'directory')
    what = `Claude Code does not work in ${directory}, so no task starts there`;
  if (changed === 'nothing')
    what = `Task after task fails the same way in ${directory}, so no other starts there`;
  return {
    type: 'SessionStalled',
    account,
    session,
    reason: 'circuit_open',
    message: `${what}. The tasks are kept. ${OUTLOOK} The fault: ${why}`,
    action: 'Fix the cause. This may find it: claude-failover doctor',
  };
}
