import type { AddressInfo } from 'node:net';
import express from 'express';

// The least that express can do, in a process of its own as the daemon is. Prints its address.

const server = express()
  .disable('x-powered-by')
  .disable('etag')
  .get('/', (_request, response) => void response.end())
  .listen(0, '127.0.0.1', () => {
    console.log(`http://127.0.0.1:${(server.address() as AddressInfo).port}/`);
  });
