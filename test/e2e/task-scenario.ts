import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { say, type Reply, type Responder, type StubRequest } from '../../scripts/stub/responder.js';
import type { Rig, RigOptions } from './rig.js';
import { riggedTest } from './rigged-test.js';

const POINTER = /Your task is in the file (.*)\.md\.dispatched/s;

export const DONE = say('All finished.\nTASK-DONE');

/** The ids of the tasks that a conversation has been handed, in order. */
export const tasksIn = ({ turns }: StubRequest) =>
  turns.flatMap(({ role, text }) => {
    const path = role === 'user' && POINTER.exec(text)?.[1];
    return path ? [basename(path)] : [];
  });

/** Holds the model's turn until the test lets it end. */
export function heldTurn(reply: Reply = DONE) {
  let release = () => {};
  const released = new Promise<void>((resolve) => (release = resolve));
  return Object.assign(() => released.then(() => reply), { release });
}

function withTaskTools(rig: Rig) {
  const scripts = new Map<string | undefined, Responder>();
  const usual = rig.stub.responder;
  rig.stub.responder = (request) => (scripts.get(tasksIn(request).at(-1)) ?? usual)(request);
  const { until } = rig;
  const requestsOf = (id: string) =>
    rig.stub.requests.filter((request) => tasksIn(request).at(-1) === id);

  return Object.assign(rig, {
    requestsOf,
    /** Says how the model behaves once it has been handed this task. */
    script: (id: string, responder: Responder) => void scripts.set(id, responder),
    give(project: string, id: string, responder: Responder = () => DONE, text?: string) {
      scripts.set(id, responder);
      rig.addTask(project, id, text);
    },
    untilRequest: (id: string, ordinal = 1) =>
      until(`request ${ordinal} of ${id}`, () => requestsOf(id)[ordinal - 1]),
    untilLogged: (pattern: RegExp) =>
      until(`a log line like ${pattern}`, () =>
        rig.log.find(({ message }) => pattern.test(message)),
      ),
    untilNotice: (type: string, fields: object = {}) =>
      until(`${type} with ${JSON.stringify(fields)}`, () =>
        rig
          .notices(type)
          .find((line) => Object.entries(fields).every(([key, value]) => line[key] === value)),
      ),

    /** Resolves with the result file, wherever the task ended. */
    async untilFiled(project: string, id: string) {
      const tray = await until(
        `${id} is filed`,
        () =>
          !existsSync(rig.queue(project, 'inbox', `${id}.md.dispatch-meta`)) &&
          ['done', 'failed'].find((name) => existsSync(rig.queue(project, name, `${id}.md`))),
      );
      return JSON.parse(readFileSync(rig.queue(project, tray, `${id}.result.json`), 'utf8'));
    },
    tray(project: string, name: string) {
      const folder = rig.queue(project, name);
      return existsSync(folder) ? readdirSync(folder).sort() : [];
    },
    conversationsOf: (id: string) => [...new Set(requestsOf(id).map((it) => it.conversationId))],
    /** What the model was told in the newest conversation of a task. */
    promptsOf: (id: string) =>
      requestsOf(id)
        .at(-1)!
        .turns.flatMap(({ role, text }) => (role === 'user' ? [text] : [])),

    scratch: (name: string) => join(rig.sandbox.root, name),
  });
}

export type TaskRig = ReturnType<typeof withTaskTools>;

/** A test of tasks, which begins once the daemon answers, unless it is to be `stopped`. */
export function scenario(name: string, options: RigOptions, play: (rig: TaskRig) => Promise<void>) {
  riggedTest(name, options, async (rig) => {
    const withTools = withTaskTools(rig);
    if (!options.stopped) await rig.start();
    await play(withTools);
  });
}
