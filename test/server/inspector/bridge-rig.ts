import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import express from 'express';
import { createActor, createMachine, spawnChild, stopChild } from 'xstate';
import { createInspectorBridge } from '../../../server/inspector/inspector.js';

export const TOKEN = 'made-up token/+';

const lamp = createMachine({
  id: 'lamp',
  initial: 'off',
  states: { off: { on: { press: 'on' } }, on: { on: { press: 'off' } } },
});

const house = createMachine({
  id: 'house',
  invoke: { id: 'hall', src: lamp },
  on: {
    add: { actions: spawnChild(lamp, { id: ({ event }) => event.name }) },
    remove: { actions: stopChild(({ event }) => event.name) },
  },
});

/** The bridge on a server of its own, watching a small actor system. */
export async function startBridge(port = 0) {
  const bridge = createInspectorBridge();
  const root = createActor(house, { id: 'root', inspect: bridge.inspect }).start();
  const app = express();
  const server = app.listen(port, '127.0.0.1');
  bridge.attach(app, server, { isToken: (offered) => offered === TOKEN });
  await once(server, 'listening');
  const address = server.address() as AddressInfo;

  return {
    root,
    bridge,
    server,
    port: address.port,
    url: `http://127.0.0.1:${address.port}`,
    press: (name: string) => root.getSnapshot().children[name]!.send({ type: 'press' }),
    async stop() {
      bridge.close();
      server.closeAllConnections();
      await new Promise((resolve) => server.close(resolve));
    },
  };
}
