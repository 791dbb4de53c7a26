import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { StreamableHTTPClientTransport } from '@modelcontextprotocol/sdk/client/streamableHttp.js';

/** The official client. Once it has listed the tools, it holds each result to its schema. */
export async function connectMcp(url: string, token: string | null) {
  const client = new Client({ name: 'test', version: '1' });
  const headers: Record<string, string> = token ? { authorization: `Bearer ${token}` } : {};
  await client.connect(
    new StreamableHTTPClientTransport(new URL('/mcp', url), { requestInit: { headers } }),
  );
  const { tools } = await client.listTools();
  const call = (name: string, input = {}) =>
    client.callTool({ name, arguments: input }, undefined, { timeout: 120_000 });
  return { client, tools, call };
}
