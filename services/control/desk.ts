import { fromCallback, type CallbackActorLogic } from 'xstate';
import type { DeskEvent } from '../../machines/root/root-types.js';
import type { Services } from '../logic/services.js';

export function createDesk(services: Services): CallbackActorLogic<DeskEvent, void> {
  return fromCallback(() => void services);
}
