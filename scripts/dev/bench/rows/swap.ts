import { randomUUID } from 'node:crypto';
import { messageOf } from '../../../../machines/announce.js';
import { HOUR, SECOND } from '../../../../machines/time.js';
import type { Sandbox } from '../../../sandbox/sandbox.js';
import type { Limit } from '../../../stub/conditions.js';
import { defaultResponder, type StubRequest } from '../../../stub/responder.js';
import { ByHand } from '../by-hand.js';
import { ACCOUNTS, PROJECT, sessionNames, startWithSessions } from '../measured-daemon.js';
import { interleave, ratioAtMost } from '../statistics.js';
import { now, type Row, type Trial } from '../trial.js';

const MOVE = { from: 'a', to: 'b' };
const PROMPT = 'Tidy the changelog';
/** A process that has only just started takes several times as long to exit. */
const SETTLE = 3 * SECOND;
/** For what Claude Code does as a turn begins, such as asking for a title. */
const TURN_SETTLE = SECOND / 2;

/** Sessions that are all in mid-turn, until the stub rejects all their requests at one instant. */
class LimitScenario {
  readonly hand: ByHand;
  rejectedAt = 0;
  private readonly refused: StubRequest[] = [];
  private reject: (limit: Limit) => void = () => undefined;

  constructor(
    private readonly trial: Trial,
    readonly sandbox: Sandbox,
    readonly sessions: string[],
  ) {
    this.hand = new ByHand(trial, sandbox);
  }

  /** The next account has been used before, as a real one has: a first run does extra work. */
  static async open(trial: Trial, count: number): Promise<LimitScenario> {
    const scenario = new LimitScenario(
      trial,
      await trial.sandbox(ACCOUNTS, [PROJECT]),
      sessionNames(count),
    );
    await scenario.hand.openServer();
    await scenario.hand.askOnce(MOVE.to, 'Hello');
    return scenario;
  }

  async beginTurns(): Promise<void> {
    const { trial, sandbox, sessions } = this;
    const rejection = new Promise<Limit>((resolve) => (this.reject = resolve));
    sandbox.stub.responder = (request) => {
      if (request.account !== MOVE.from) return defaultResponder(request);
      this.refused.push(request);
      return rejection;
    };
    for (const session of sessions) await this.shows(session, '─\n❯');
    await trial.pause(SETTLE);
    for (const session of sessions) {
      await sandbox.tmux('send-keys', '-t', `=${session}:`, '-l', PROMPT);
      await this.shows(session, PROMPT);
      await sandbox.tmux('send-keys', '-t', `=${session}:`, 'Enter');
    }
    await trial.until('each session is in mid-turn', () => this.refused.length >= sessions.length);
    await trial.pause(TURN_SETTLE);
  }

  /** Milliseconds until the last conversation has asked the next account, with its history. */
  async strike(failure: () => Error | null = () => null): Promise<number> {
    const limit: Limit = { kind: 'limit', resetAt: Date.now() + HOUR };
    this.sandbox.stub.setCondition(MOVE.from, limit);
    this.rejectedAt = now();
    this.reject(limit);
    await this.trial.until(
      'each conversation has asked the next account',
      () => failure() ?? this.resumed().length === this.refused.length,
    );
    const error = failure();
    if (error) throw error;
    if (!this.resumed().every(({ turns }) => turns.some(({ text }) => text.includes(PROMPT)))) {
      throw new Error('A conversation came back without its history.');
    }
    return Math.max(...this.resumed().map(({ at }) => at)) - this.rejectedAt;
  }

  tell(title: string, steps: { at: number; message: string }[]): void {
    const requests = this.resumed().map(({ at }) => ({ at, message: 'A first request arrives.' }));
    const lines = [...steps, ...requests]
      .map(({ at, message }) => ({ ms: Math.round(at - this.rejectedAt), message }))
      .filter(({ ms }) => ms >= 0)
      .sort((one, other) => one.ms - other.ms)
      .map(({ ms, message }) => `${String(ms).padStart(8)} ms  ${message}`);
    this.trial.explain?.([`${title}, from the 429:`, ...lines].join('\n'));
  }

  private resumed(): StubRequest[] {
    const onNext = this.sandbox.stub.requests.filter(({ account }) => account === MOVE.to);
    return this.refused.flatMap(
      ({ conversationId }) => onNext.find((it) => it.conversationId === conversationId) ?? [],
    );
  }

  private shows(session: string, text: string): Promise<boolean> {
    return this.trial.until(`${session} shows ${JSON.stringify(text)}`, async () =>
      (await this.sandbox.tmux('capture-pane', '-p', '-t', `=${session}:`)).includes(text),
    );
  }
}

async function swapByHand(trial: Trial, count: number): Promise<number> {
  const scenario = await LimitScenario.open(trial, count);
  const { hand } = scenario;
  const panes = scenario.sessions.map((session) => ({ session, id: randomUUID(), transcript: '' }));
  for (const { session, id } of panes) await hand.launch(session, MOVE.from, ['--session-id', id]);
  await scenario.beginTurns();
  for (const pane of panes) pane.transcript = await hand.transcriptOf(MOVE.from, pane.id);

  const steps: { at: number; message: string }[] = [];
  let failure: Error | null = null;
  for (const pane of panes) {
    hand.moveAtLimit(pane.session, pane, MOVE).then(
      () => steps.push({ at: now(), message: `${pane.session} is launched again.` }),
      (error: unknown) => (failure = new Error(messageOf(error))),
    );
  }
  const ms = await scenario.strike(() => failure);
  scenario.tell('By hand', steps);
  return ms;
}

async function swapByDaemon(trial: Trial, count: number): Promise<number> {
  const scenario = await LimitScenario.open(trial, count);
  const settings = trial.explain ? { log: { level: 'debug' } } : {};
  const daemon = await startWithSessions(trial, scenario.sandbox, count, settings);
  await scenario.beginTurns();
  const ms = await scenario.strike();
  scenario.tell(
    'The daemon',
    daemon.log().map(({ timestamp, message }) => ({ at: Date.parse(timestamp), message })),
  );
  return ms;
}

/** Each sample has a new sandbox and daemon: a real swap is rare, so its code is never warm. */
export function swapRow(plan: { sessions: number; bound: number; samples: number }): Row {
  const { sessions: count, bound, samples } = plan;
  const whose = count === 1 ? '1 session' : `the last of ${count} sessions`;
  return {
    samples,
    async measure(trial, rounds) {
      const { hand, daemon } = await interleave(rounds, {
        hand: () => trial.within((sample) => swapByHand(sample, count)),
        daemon: () => trial.within((sample) => swapByDaemon(sample, count)),
      });
      return {
        figures: [
          {
            what: `429 to the first request on the next account, ${whose}`,
            unit: 'ms',
            samples: daemon,
            baseline: { what: 'kill and `claude --resume` by hand', samples: hand },
            target: ratioAtMost(bound),
          },
        ],
      };
    },
  };
}
