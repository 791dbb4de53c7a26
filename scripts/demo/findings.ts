import { readdir } from 'node:fs/promises';
import { isDeepStrictEqual } from 'node:util';
import type { HistoryEvent } from '../../services/control/history-schemas.js';
import { TRAYS, trayPath } from '../../services/queue/queue-layout.js';
import type { TaskResult } from '../../services/queue/task-schemas.js';
import type { DaemonClient } from '../cli/daemon-client.js';
import type { Sandbox } from '../sandbox/sandbox.js';
import type { StubRequest } from '../stub/responder.js';
import { shortId } from './narrator.js';
import { FIRST_ACCOUNT, INTERRUPTED, PROJECTS, SECOND_ACCOUNT, TASKS } from './story.js';

/** What the run left behind, from three witnesses: the daemon, the stub API and the disk. */
export interface Traces {
  events: Pick<HistoryEvent, 'type' | 'from' | 'to' | 'reason'>[];
  /** Of the task that the limit interrupted. */
  result: Pick<TaskResult, 'status' | 'conversationId' | 'accounts'> | null;
  requests: Pick<StubRequest, 'account' | 'conversationId' | 'turns' | 'answer'>[];
  /** Each as `project/tray/name`. */
  queueFiles: string[];
}

export interface Finding {
  holds: boolean;
  claim: string;
}

export async function gatherTraces(
  sandbox: Sandbox,
  daemon: DaemonClient,
  events: HistoryEvent[],
): Promise<Traces> {
  const queueFiles: string[] = [];
  for (const project of Object.keys(PROJECTS)) {
    for (const tray of TRAYS) {
      const names = await readdir(trayPath(sandbox.projectPath(project), tray)).catch(() => []);
      queueFiles.push(...names.map((name) => `${project}/${tray}/${name}`));
    }
  }
  const { id, project } = INTERRUPTED;
  const { result } = await daemon.call('show_task', { id, project });
  return { events, result, requests: sandbox.stub.requests, queueFiles };
}

function swappedOnce({ events }: Traces): Finding {
  const swaps = events
    .filter(({ type }) => type === 'SwapFired')
    .map(({ from, to, reason }) => [from, to, reason]);
  return {
    holds: isDeepStrictEqual(swaps, [[FIRST_ACCOUNT, SECOND_ACCOUNT, 'limit']]),
    claim: `The daemon swapped once, from ${FIRST_ACCOUNT} to ${SECOND_ACCOUNT}, because of the limit.`,
  };
}

function historyArrived({ result, requests }: Traces): Finding {
  const id = result?.conversationId;
  const own = requests.filter(({ conversationId }) => conversationId === id);
  const refused = own.find((it) => it.account === FIRST_ACCOUNT && it.answer?.kind === 'limit');
  const resumed = own.find(({ account }) => account === SECOND_ACCOUNT);
  const earlier = refused?.turns ?? [];
  const calls = earlier.filter(({ role }) => role === 'toolCall').length;
  const which = id ? `Conversation ${shortId(id)}` : 'A conversation';
  return {
    holds: calls > 0 && isDeepStrictEqual(resumed?.turns.slice(0, earlier.length), earlier),
    claim: `${which} was refused on ${FIRST_ACCOUNT}, and reached the API on ${SECOND_ACCOUNT} with the same id and all ${earlier.length} earlier turns, ${calls} of them tool calls.`,
  };
}

function finishedOnSecond({ result }: Traces): Finding {
  return {
    holds:
      result?.status === 'done' &&
      isDeepStrictEqual(result.accounts, [FIRST_ACCOUNT, SECOND_ACCOUNT]),
    claim: `"${INTERRUPTED.title}" began on ${FIRST_ACCOUNT} and was finished on ${SECOND_ACCOUNT}.`,
  };
}

function filedOnce({ queueFiles }: Traces): Finding {
  const isFiled = ({ project, id }: (typeof TASKS)[number]): boolean =>
    isDeepStrictEqual(
      queueFiles.filter((file) => file.startsWith(`${project}/`) && file.includes(`/${id}`)).sort(),
      [`${project}/done/${id}.md`, `${project}/done/${id}.result.json`],
    );
  return {
    holds: TASKS.every(isFiled),
    claim: `Each of the ${TASKS.length} tasks is in done/ once, with its result, and nowhere else.`,
  };
}

export function findingsOf(traces: Traces): Finding[] {
  return [swappedOnce, historyArrived, finishedOnSecond, filedOnce].map((check) => check(traces));
}
