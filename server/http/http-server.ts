import type { Logger } from '../../adapters/logger.js';
import type { ActorSystem } from '../../services/logic/root-logic.js';
import type { World } from '../../services/world.js';

export function createHttpServer(system: ActorSystem, logger: Logger): World['http'] {
  return { open: () => Promise.resolve(void [system, logger]), close: () => Promise.resolve() };
}
