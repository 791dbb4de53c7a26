import { existsSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { claudeArgs } from '../../sandbox/sandbox.js';
import { until } from '../../sandbox/until.js';
import type { Condition } from '../../stub/conditions.js';
import { stall } from '../../stub/responder.js';
import type { Recording } from './recording.js';
import type { Launch, Stage } from './stage.js';

export interface Situation {
  kind: Recording['kind'];
  act(stage: Stage): Promise<void>;
  /** The frame to record is the first that shows all of these. */
  shows: (string | RegExp)[];
}

const PROMPT = 'write the report';
const BANNER = "You've hit your 5-hour limit · resets 3:42am (Europe/Paris)";

// These name the furniture of the screen and not a banner's words, which each release may change.
const IDLE = /^(?![^]*esc to interrupt)[^]*\n❯.*\n─+\n/;
const BUSY = 'esc to interrupt';
const CANCELLABLE = /esc\s+to\s+cancel/;
const TURN_SUMMARY = /^✻ .* for \d+/m;

async function fail(stage: Stage, condition: Condition, launch?: Launch): Promise<void> {
  stage.sandbox.stub.setCondition('a', condition);
  await stage.launch({ prompt: PROMPT, ...launch });
  await stage.turnFailed();
}

async function finishTurn(stage: Stage, launch: Launch): Promise<void> {
  await stage.launch(launch);
  await stage.hook('Stop');
  await stage.usageReported();
}

async function start(stage: Stage): Promise<void> {
  await stage.launch();
  await stage.hook('SessionStart');
  await stage.shows(IDLE);
}

async function holdTurn(stage: Stage): Promise<void> {
  const { stub } = stage.sandbox;
  stub.responder = stall;
  await stage.launch({ prompt: PROMPT });
  await until('the request', () => stub.requests.length);
  await stage.shows(BUSY);
}

async function holdTool(stage: Stage): Promise<void> {
  await stage.launch({ prompt: 'RUN:touch started && sleep 600', args: claudeArgs });
  await until('the tool to start', () => existsSync(stage.projectFile('started')));
}

const escapeFrom =
  (prepare: Situation['act']): Situation['act'] =>
  async (stage) => {
    await prepare(stage);
    await stage.press('Escape');
  };

const failure = (kind: Situation['kind'], condition: Condition): Situation => ({
  kind,
  act: (stage) => fail(stage, condition),
  shows: [IDLE],
});

/** A reset within the day arms the CLI's own auto-continue. */
const nearLimit = (outOfCredits: boolean, columns?: number): Situation => ({
  kind: 'limit',
  async act(stage) {
    await fail(stage, { kind: 'limit', outOfCredits }, { columns });
    await stage.usageReported();
  },
  shows: [IDLE, CANCELLABLE],
});

/** A reset days away opens a menu. */
const farLimit = (claim: 'seven_day' | 'seven_day_opus', columns?: number): Situation => ({
  kind: 'limit',
  act: (stage) => fail(stage, { kind: 'limit', claim }, { columns }),
  shows: [CANCELLABLE],
});

const retrying = (kind: 'throttle' | 'overloaded'): Situation => ({
  kind: 'transient',
  async act(stage) {
    stage.sandbox.stub.setCondition('a', { kind });
    await stage.launch({ prompt: PROMPT, retries: true });
  },
  shows: [/attempt [4-9]/],
});

/** The old banner is drawn again and its record is in the transcript, but account b is fine. */
const resumed = (prompt?: string): Situation => ({
  kind: 'none',
  async act(stage) {
    await fail(stage, { kind: 'limit' });
    await stage.resumeOnSecondAccount(prompt);
    await stage.hook(prompt ? 'Stop' : 'SessionStart');
    if (prompt) await stage.usageReported();
  },
  shows: [IDLE, PROMPT, ...(prompt ? [TURN_SUMMARY] : [])],
});

const harmless = (act: Situation['act'], ...shows: Situation['shows']): Situation => ({
  kind: 'none',
  act,
  shows,
});

/** By the name of the fixture that each one makes. */
export const situations: Record<string, Situation> = {
  'limit-5h': nearLimit(false),
  'limit-5h-narrow': nearLimit(false, 40),
  'limit-credits': nearLimit(true),
  'limit-weekly': farLimit('seven_day'),
  'limit-weekly-narrow': farLimit('seven_day', 46),
  'limit-opus': farLimit('seven_day_opus'),
  billing: failure('limit', { kind: 'billing' }),
  'auth-401': failure('login', { kind: 'loginExpired' }),
  'org-not-allowed': failure('login', { kind: 'orgNotAllowed' }),
  'org-disabled': failure('restricted', { kind: 'orgDisabled' }),
  'plain-429': failure('transient', { kind: 'throttle' }),
  'plain-429-retrying': retrying('throttle'),
  'overloaded-529': failure('transient', { kind: 'overloaded' }),
  'overloaded-529-retrying': retrying('overloaded'),
  'server-500': failure('transient', { kind: 'serverError' }),
  'warning-95': {
    kind: 'warning',
    async act(stage) {
      stage.sandbox.stub.setCondition('a', { kind: 'ok', usage5h: 0.95 });
      await finishTurn(stage, { prompt: PROMPT });
    },
    shows: [IDLE, TURN_SUMMARY],
  },
  'quoted-by-model': harmless(
    (stage) => finishTurn(stage, { prompt: `SAY:${BANNER}` }),
    IDLE,
    TURN_SUMMARY,
  ),
  'printed-by-tool': harmless(
    async (stage) => {
      await writeFile(stage.projectFile('msg.txt'), `${BANNER}\n`);
      await finishTurn(stage, { prompt: 'RUN:cat msg.txt', args: ['--verbose'] });
    },
    IDLE,
    BANNER,
    TURN_SUMMARY,
  ),
  'resumed-idle': resumed(),
  'resumed-continued': resumed('continue'),
  working: harmless(holdTurn, BUSY),
  // Esc before the first reply puts the prompt back in the input box, as a draft.
  interrupted: harmless(escapeFrom(holdTurn), IDLE),
  'running-tool': harmless(holdTool, BUSY, /^(?![^]*PreToolUse)/),
  'interrupted-tool': harmless(escapeFrom(holdTool), IDLE, /interrupted/i),
  'background-task': harmless(
    (stage) => finishTurn(stage, { prompt: 'BACKGROUND:tail -f /dev/null', args: claudeArgs }),
    IDLE,
    TURN_SUMMARY,
  ),
  permission: harmless(async (stage) => {
    await stage.launch({ prompt: 'RUN:touch made.txt', args: ['--permission-mode=default'] });
    await stage.hook('PermissionRequest');
  }, CANCELLABLE),
  'auto-mode-dialog': harmless(
    (stage) => stage.launch({ prompt: 'RUN:node --eval 1' }),
    CANCELLABLE,
  ),
  'trust-dialog': harmless((stage) => stage.launch({ folder: stage.sandbox.root }), CANCELLABLE),
  fresh: harmless(start, IDLE),
  draft: harmless(async (stage) => {
    await start(stage);
    await stage.type('and then check the');
  }, IDLE),
  cleared: harmless(
    async (stage) => {
      await finishTurn(stage, { prompt: PROMPT });
      await stage.shows(IDLE);
      await stage.type('/clear');
      await stage.press('Enter');
      await stage.hook('SessionStart', 'clear');
    },
    IDLE,
    new RegExp(`^(?![^]*${PROMPT})`),
  ),
};
