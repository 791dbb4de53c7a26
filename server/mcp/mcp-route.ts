import type { RequestHandler } from 'express';
import { z } from 'zod';
import { OPERATION_LIST, type Access } from '../../services/control/operations.js';
import type { ActorSystem } from '../../services/logic/root-logic.js';
import type { Guards } from '../http/guards.js';
import { jsonBody } from '../http/json-body.js';

const toolCallSchema = z.object({
  method: z.literal('tools/call'),
  params: z.object({ name: z.string() }),
});

function accessOf(message: unknown): Access {
  const called = toolCallSchema.safeParse(message).data?.params.name;
  return OPERATION_LIST.find(([name]) => name === called)?.[1].access ?? 'open';
}

/** A tool is refused as its route would be. The SDK is loaded at the first request. */
export function mcpRoute(system: ActorSystem, guards: Guards): RequestHandler[] {
  return [
    (request, _response, next) => {
      // A client with a wrong token should learn so as it connects, not at its first change.
      if (request.headers.authorization !== undefined) guards.admit(request, 'private');
      next();
    },
    jsonBody,
    async (request, response) => {
      for (const message of [request.body].flat()) guards.admit(request, accessOf(message));
      const { serveMcp } = await import('./mcp-server.js');
      await serveMcp(system, { hasToken: guards.hasToken(request) }, request, response);
    },
  ];
}
