import { fromPromise, type PromiseActorLogic } from 'xstate';
import { takeCheckpoints } from '../checkpoints.js';
import type { Services } from './services.js';

export function persist({ store }: Services): PromiseActorLogic<void, void> {
  return fromPromise(() => store.save());
}

export function checkpoint({
  world,
  board,
}: Services): PromiseActorLogic<void, { sessions: string[]; reason: string }> {
  return fromPromise(({ input }) =>
    takeCheckpoints(world, board().facts, input.sessions, input.reason),
  );
}
