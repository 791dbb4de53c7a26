import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Limit } from '../../scripts/stub/conditions.js';
import type { Rig, RigOptions } from './rig.js';
import { awaitFile, riggedTest } from './rigged-test.js';

export const CONTINUE = /^Continue where you left off/;
/** With no cooldown, a false verdict has nothing to hide behind. */
const EAGER = { quota: { poll_interval: '1s', reactivate_cooldown: 0 } };

interface ScenarioOptions extends Omit<RigOptions, 'sessions' | 'stopped'> {
  /** Dedicated sessions by name, each with its settings. Default: one called `main`. */
  sessions?: Record<string, object>;
  /** Runs before the daemon starts. */
  prepare?: (rig: Stage) => unknown;
}

export type Stage = Rig & ReturnType<typeof stagecraft>;

function stagecraft(rig: Rig) {
  const { stub, sandbox } = rig;
  const counted = async (name: string) => Number(await rig.tmux('show', '-gv', `@${name}`));

  /** It does for a moment after a turn, and a swap would then pass the session by. */
  async function callsItselfBusy(session: string) {
    const pid = await rig.pidOf(session);
    const environment = readFileSync(`/proc/${pid}/environ`, 'utf8');
    const home =
      /\0CLAUDE_CONFIG_DIR=([^\0]+)/.exec(`\0${environment}`)?.[1] ?? join(sandbox.root, '.claude');
    return readFileSync(join(home, 'sessions', `${pid}.json`), 'utf8').includes('"busy"');
  }

  const stage = {
    /** The first request, of those from `since` on, that has these fields and has been served. */
    served: (fields: { account?: string; conversationId?: string }, since = 0) =>
      rig.until(`a request with ${JSON.stringify(fields)} is served`, () =>
        stub.requests
          .slice(since)
          .find(
            (request) =>
              request.answer?.kind === 'text' &&
              Object.entries(fields).every(([key, value]) => request[key] === value),
          ),
      ),

    /** Resolves with the request that the prompt led to, once the stub has it. */
    async send(session: string, text: string) {
      const since = stub.requests.length;
      await rig.prompt(session, text);
      return rig.until(`"${text}" is sent`, () =>
        stub.requests.slice(since).find(({ prompt }) => prompt.endsWith(text)),
      );
    },

    /** A whole turn that ends well. */
    async converse(session: string, text: string) {
      const request = await stage.send(session, text);
      await stage.served(
        { conversationId: request.conversationId },
        stub.requests.indexOf(request),
      );
      await rig.until(`${session} has finished`, async () => {
        const isDrawn = !(await rig.pane(session)).includes('esc to interrupt');
        return (
          isDrawn &&
          (await rig.session(session)).state === 'idle' &&
          !(await callsItselfBusy(session))
        );
      });
      return request;
    },

    /** The account's next request meets a limit that ends that long after. Resolves with when. */
    limitFor: (account: string, ms: number, limit: Partial<Limit> & { lifts?: boolean } = {}) =>
      new Promise<number>((resolve) => {
        const unsubscribe = stub.onRequest((request) => {
          if (request.account !== account) return;
          unsubscribe();
          const resetAt = Math.ceil((Date.now() + ms) / 1000) * 1000;
          stub.setCondition(account, { kind: 'limit', resetAt, ...limit });
          resolve(resetAt);
        });
      }),

    shows: (session: string, text: string) =>
      rig.until(`${session} shows "${text}"`, async () => (await rig.pane(session)).includes(text)),
    noticed: (type: string, count = 1) =>
      rig.until(`${type} number ${count}`, () => rig.notices(type)[count - 1]),
    /** Each swap so far, such as `a>b limit`. */
    swaps: () => rig.notices('SwapFired').map(({ from, to, reason }) => `${from}>${to} ${reason}`),
    /** Each state that the account has been in. */
    statesOf: (account: string) =>
      rig.log
        .filter((it) => it.account === account && it.state && !it.session)
        .map((it) => it.state),
    untilSwitcher: (state: string) =>
      rig.until(`the switcher is ${state}`, async () => (await rig.status()).swap.state === state),

    /** Has tmux count every use of a command from now on. */
    async count(command: 'capture-pane' | 'send-keys') {
      await rig.tmux('set', '-g', `@${command}`, '0');
      const increment = `set -gF @${command} "#{e|+:#{@${command}},1}"`;
      await rig.tmux('set-hook', '-g', `after-${command}`, increment);
      return () => counted(command);
    },

    /** Resolves once the daemon has had several chances to act on what the panes show now. */
    async severalLooks() {
      const looks = await stage.count('capture-pane');
      const sessions = (await rig.api('sessions')).body.length;
      await rig.until('the panes are looked at', async () => (await looks()) > 3 * sessions);
    },

    writeSettings: (account: string, settings: object) =>
      writeFileSync(join(sandbox.accountHome(account), 'settings.json'), JSON.stringify(settings)),
    signInAgain(account: string) {
      const path = join(sandbox.accountHome(account), '.credentials.json');
      writeFileSync(path, readFileSync(path));
    },

    /** A shell command that runs until `open` is called. */
    gate(name = 'gate') {
      const path = join(sandbox.root, name);
      return {
        command: awaitFile(path),
        open: () => writeFileSync(path, ''),
      };
    },

    /** Runs `script` ahead of each session's Claude Code, but not of a version or login check. */
    beforeEachLaunch(script: string) {
      const command = join(sandbox.root, 'wrapped-claude');
      const lines = [
        '#!/bin/sh',
        `case "$*" in *--settings*) ${script};; esac`,
        'exec claude "$@"',
      ];
      writeFileSync(command, lines.join('\n'), { mode: 0o700 });
      rig.configure({ claude: { command } });
    },
  };
  return stage;
}

/** A test of dedicated sessions, which begins once they are idle. */
export function scenario(
  name: string,
  { sessions = { main: {} }, prepare, config, ...options }: ScenarioOptions,
  play: (rig: Stage) => Promise<void>,
) {
  const names = Object.keys(sessions);
  riggedTest(name, { ...options, config: EAGER }, async (plain) => {
    const rig = Object.assign(plain, stagecraft(plain));
    const dedicated = names.map((name) => ({ name, project: 'api', ...sessions[name] }));
    rig.configure({ pool: { dedicated } });
    rig.configure((typeof config === 'function' ? config(rig.sandbox) : config) ?? {});
    await prepare?.(rig);
    await rig.start();
    for (const session of names) await rig.untilSession(session, { state: 'idle' });
    await play(rig);
  });
}
