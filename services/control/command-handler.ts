import { fromCallback, type CallbackActorLogic } from 'xstate';
import type { Answer } from '../../machines/answer.js';
import type { Command, CommandHandlerEvent } from '../../machines/root/root-types.js';
import type { Services } from '../logic/services.js';
import { UserError } from '../user-error.js';
import type { OperationName } from './operations.js';

/** What `request.received` carries. The input stays in a closure, where no inspector shows it. */
export interface Request {
  operation: OperationName;
  execute: (commands: CommandContext) => void;
}

export const stopping = (): UserError =>
  new UserError('The daemon is stopping. Try again once it is back.', 'unavailable');

/** The API's way to the root's children. A wait ends with its signal, or when the root stops. */
export class CommandContext {
  private readonly awaitingAnswer = new Map<string, (answer: Answer) => void>();
  private readonly waits = new Set<(reason: Error) => void>();
  private requests = 0;

  constructor(
    private readonly services: Services,
    private readonly issue: (command: Command) => void,
  ) {}

  /** Resolves once the child has taken the command, and the registry shows it. */
  async tell(command: Command): Promise<void> {
    this.issue(command);
    // Mailboxes empty synchronously, so by the next microtask every actor has had its turn.
    await Promise.resolve();
  }

  /** Resolves with the child's answer. A refusal rejects. */
  async request<Kind extends Answer['kind']>(
    expected: Kind,
    commandFor: (requestId: string) => Command,
    signal: AbortSignal,
  ): Promise<Extract<Answer, { kind: Kind }>> {
    const requestId = `request-${++this.requests}`;
    const answered = this.wait<Answer>(signal, (resolve) => {
      this.awaitingAnswer.set(requestId, resolve);
      return () => this.awaitingAnswer.delete(requestId);
    });
    this.issue(commandFor(requestId));
    const answer = await answered;
    if (answer.kind === 'refused') throw new UserError(answer.reason, 'conflict');
    if (answer.kind !== expected) throw new Error(`Expected ${expected}, and got ${answer.kind}.`);
    return answer as Extract<Answer, { kind: Kind }>;
  }

  /** Checks again whenever the registry changes. */
  async until(condition: () => boolean, signal: AbortSignal): Promise<void> {
    if (condition()) return;
    await this.wait<null>(signal, (resolve) =>
      this.services.journal.subscribe(() => condition() && resolve(null)),
    );
  }

  take(event: CommandHandlerEvent): void {
    if (event.type === 'request.received') return (event.request as Request).execute(this);
    for (const id of event.requestIds) this.awaitingAnswer.get(id)?.(event.answer);
  }

  close(): void {
    for (const giveUp of this.waits) giveUp(stopping());
  }

  private async wait<Value>(
    signal: AbortSignal,
    listen: (resolve: (value: Value) => void) => () => void,
  ): Promise<Value> {
    signal.throwIfAborted();
    let release = (): void => undefined;
    try {
      return await new Promise<Value>((resolve, reject) => {
        const stopListening = listen(resolve);
        signal.addEventListener('abort', () => reject(signal.reason as Error));
        this.waits.add(reject);
        release = () => {
          stopListening();
          this.waits.delete(reject);
        };
      });
    } finally {
      release();
    }
  }
}

export function createCommandHandler(
  services: Services,
): CallbackActorLogic<CommandHandlerEvent, void> {
  return fromCallback(({ receive, sendBack }) => {
    const commands = new CommandContext(services, (command) =>
      sendBack({ type: 'command.issued', ...command }),
    );
    receive((event) => commands.take(event));
    return () => commands.close();
  });
}
