import type { Express, Request, RequestHandler } from 'express';
import { ask } from '../../services/control/ask.js';
import {
  API_ROOT,
  OPERATION_LIST,
  type Operation,
  type OperationName,
} from '../../services/control/operations.js';
import type { ActorSystem } from '../../services/logic/root-logic.js';
import { allowOnly, HttpError } from './errors.js';
import type { Guards } from './guards.js';
import { jsonBody } from './json-body.js';

/** The status is the same object until it changes, and so is serialised once. */
const serialised = new WeakMap<object, string>();

function jsonOf(output: object): string {
  const json = serialised.get(output) ?? JSON.stringify(output);
  serialised.set(output, json);
  return json;
}

function inputOf(request: Request): object {
  const body: unknown = request.body;
  if (Array.isArray(body)) throw new HttpError('The body must be a JSON object.', 'invalid');
  return { ...request.query, ...(body as object | undefined), ...request.params };
}

function answer(system: ActorSystem, guards: Guards, name: OperationName): RequestHandler {
  return async (request, response) => {
    const hasToken = guards.hasToken(request);
    const json = jsonOf(await ask(system, name, inputOf(request), { hasToken }));
    response.setHeader('Content-Type', 'application/json; charset=utf-8');
    response.end(json);
  };
}

/** The body is read only once the caller has been admitted. */
function preliminaries(guards: Guards, { access, method }: Operation): RequestHandler[] {
  const admit: RequestHandler = (request, _response, next) => {
    guards.admit(request, access);
    next();
  };
  return [...(access === 'open' ? [] : [admit]), ...(method === 'POST' ? [jsonBody] : [])];
}

export function addOperationRoutes(app: Express, system: ActorSystem, guards: Guards): void {
  for (const path of new Set(OPERATION_LIST.map(([, operation]) => operation.path))) {
    const route = app.route(API_ROOT + path.replace(/\{(\w+)\}/g, ':$1'));
    const operations = OPERATION_LIST.filter(([, operation]) => operation.path === path);
    for (const [name, operation] of operations) {
      const handlers = [...preliminaries(guards, operation), answer(system, guards, name)];
      route[operation.method === 'GET' ? 'get' : 'post'](handlers);
    }
    route.all(allowOnly(...operations.map(([, { method }]) => method)));
  }
}
