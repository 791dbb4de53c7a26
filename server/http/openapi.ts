import { z } from 'zod';
import {
  API_ROOT,
  errorSchema,
  OPERATION_LIST,
  pathParameters,
  STREAM_PATH,
  type Access,
  type Operation,
} from '../../services/control/operations.js';

type JsonSchema = z.core.JSONSchema.BaseSchema;

const REFUSALS = {
  400: 'The input is not valid.',
  401: 'The token is missing or wrong.',
  403: 'A foreign Host or Origin, or changes are turned off.',
  404: 'Something that it names does not exist.',
  409: 'It cannot be done now. The message says why.',
  413: 'The body is over 1 MB.',
  503: 'The daemon is stopping, or had no answer in time.',
};

function schemaOf(schema: z.ZodType): JsonSchema {
  const { $schema, ...rest } = z.toJSONSchema(schema, { io: 'input' });
  return rest;
}

const asJson = (schema: object): object => ({ 'application/json': { schema } });

function securityOf(access: Access): object[] {
  return access === 'open' ? [{}, { token: [] }] : [{ token: [] }];
}

function refusalsOf(method: Operation['method']): object {
  return Object.fromEntries(
    Object.keys(REFUSALS)
      .filter((status) => method === 'POST' || status !== '413')
      .map((status) => [status, { $ref: `#/components/responses/${status}` }]),
  );
}

function describe(name: string, operation: Operation): object {
  const { method, access, description, input, output } = operation;
  const inPath = pathParameters(operation);
  const { properties = {}, required = [] } = schemaOf(input);
  const fields = Object.entries(properties);
  const isInBody = (field: string): boolean => method === 'POST' && !inPath.includes(field);
  const bodyFields = fields.filter(([field]) => isInBody(field));
  const body = {
    type: 'object',
    properties: Object.fromEntries(bodyFields),
    required: required.filter(isInBody),
    additionalProperties: false,
  };
  return {
    operationId: name,
    summary: description,
    security: securityOf(access),
    parameters: fields
      .filter(([field]) => !isInBody(field))
      .map(([field, schema]) => ({
        name: field,
        in: inPath.includes(field) ? 'path' : 'query',
        required: inPath.includes(field) || required.includes(field),
        schema,
      })),
    ...(bodyFields.length > 0 && {
      requestBody: { required: body.required.length > 0, content: asJson(body) },
    }),
    responses: {
      // Read as an input, the schema leaves room for fields that a later version adds.
      200: { description: 'Done.', content: asJson(schemaOf(output)) },
      ...refusalsOf(method),
    },
  };
}

const stream = {
  operationId: 'stream_events',
  summary:
    'Server-sent events: `status` carries session_status, and `notice` an entry of list_events.',
  security: securityOf('private'),
  parameters: [
    {
      name: 'Last-Event-ID',
      in: 'header',
      description: 'First replay the notices after this id.',
      schema: { type: 'integer', minimum: 0 },
    },
  ],
  responses: {
    200: { description: 'The stream.', content: { 'text/event-stream': {} } },
    ...refusalsOf('GET'),
  },
};

export function openApiDocument(version: string): object {
  const paths: Record<string, object> = {};
  for (const [name, operation] of OPERATION_LIST) {
    const path = API_ROOT + operation.path;
    paths[path] = { ...paths[path], [operation.method.toLowerCase()]: describe(name, operation) };
  }
  const error = asJson({ $ref: '#/components/schemas/Error' });
  return {
    openapi: '3.1.0',
    info: { title: 'claude-failover', version, license: { name: 'MIT', identifier: 'MIT' } },
    servers: [{ url: '/' }],
    paths: { ...paths, [API_ROOT + STREAM_PATH]: { get: stream } },
    components: {
      securitySchemes: { token: { type: 'http', scheme: 'bearer' } },
      schemas: { Error: schemaOf(errorSchema) },
      responses: Object.fromEntries(
        Object.entries(REFUSALS).map(([status, description]) => [
          status,
          { description, content: error },
        ]),
      ),
    },
  };
}
