import { setTimeout as sleep } from 'node:timers/promises';
import type { Limit } from '../stub/conditions.js';
import type { Turn } from '../stub/conversation.js';
import { say, type Speech, type StubRequest } from '../stub/responder.js';
import type { StubApi } from '../stub/stub-api.js';
import {
  ANY_OTHER_TASK,
  FIRST_ACCOUNT,
  INTERRUPTED,
  TASKS,
  TOOL_CALLS_BEFORE_LIMIT,
  type Script,
} from './story.js';

const THINKING_MS = 600;
const HOUR_MS = 3_600_000;
const TASK_PATH = /(\/.*)\/\.agent-queue\/inbox\/.*\.md\.dispatched/;

/** Of the 5-hour window. It stays under the swap threshold, so that the limit itself is seen. */
interface Meter {
  used: number;
  step: number;
  most: number;
}

const nearlySpent = (): Meter => ({ used: 0.58, step: 0.04, most: 0.92 });
const fresh = (): Meter => ({ used: 0.02, step: 0.02, most: 0.7 });

const textsOf = (turns: Turn[], wanted: Turn['role']): string[] =>
  turns.filter(({ role }) => role === wanted).map(({ text }) => text);

/** The model knows a task only by having read its file. */
function scriptOf([taskText = '']: string[]): Script {
  return TASKS.find(({ text }) => taskText.includes(text)) ?? ANY_OTHER_TASK;
}

/** It remembers nothing: a conversation that lost its history would start again from the top. */
function nextSpeech({ account, turns }: Pick<StubRequest, 'account' | 'turns'>): Speech {
  const prompts = textsOf(turns, 'user');
  const [path, folder] = TASK_PATH.exec(prompts[0] ?? '') ?? [];
  if (path === undefined || folder === undefined) {
    return say(
      `I am the demo's stand-in for the model. This is prompt ${prompts.length} of our conversation, and it came on account ${account}.`,
    );
  }
  const results = textsOf(turns, 'toolResult');
  if (results.length === 0) return { kind: 'tool', name: 'Read', input: { file_path: path } };

  const { steps, success, summary } = scriptOf(results);
  const step = steps(folder)[results.length - 1];
  if (step) return step;
  const output = results.at(-1) ?? '';
  return success.test(output)
    ? say(`${summary}\n\nTASK-DONE`)
    : say(`TASK-FAILED: the last step printed ${JSON.stringify(output.slice(0, 200))}`);
}

export interface Model {
  /** The first account takes requests again, and never runs out. */
  liftLimit: () => void;
}

/** Plays the model, and the quota of the accounts. */
export function playModel(stub: StubApi): Model {
  const meters = new Map([[FIRST_ACCOUNT, nearlySpent()]]);
  const limit: Limit = { kind: 'limit', resetAt: Date.now() + 2 * HOUR_MS };
  const laterReset = Date.now() + 5 * HOUR_MS;
  let phase: 'before' | 'spent' | 'lifted' = 'before';

  function charge(account: string): void {
    const meter = meters.get(account) ?? fresh();
    meters.set(account, meter);
    meter.used = Math.min(meter.most, meter.used + meter.step);
    const isFirstWindow = account === FIRST_ACCOUNT && phase === 'before';
    const reset5h = isFirstWindow ? limit.resetAt : laterReset;
    stub.setCondition(account, { kind: 'ok', usage5h: meter.used, usage7d: 0.3, reset5h });
  }

  stub.responder = async (request) => {
    await sleep(THINKING_MS);
    const results = textsOf(request.turns, 'toolResult');
    const isDue = scriptOf(results) === INTERRUPTED && results.length >= TOOL_CALLS_BEFORE_LIMIT;
    if (phase === 'before' && isDue) {
      phase = 'spent';
      stub.setCondition(FIRST_ACCOUNT, limit);
    }
    if (phase === 'spent' && request.account === FIRST_ACCOUNT) return limit;
    charge(request.account);
    return nextSpeech(request);
  };

  return {
    liftLimit() {
      phase = 'lifted';
      meters.set(FIRST_ACCOUNT, fresh());
      charge(FIRST_ACCOUNT);
    },
  };
}
