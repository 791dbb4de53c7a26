import { afterAll, afterEach, beforeAll, beforeEach, expect, test } from '@jest/globals';
import { build } from 'esbuild';
import type { Browser } from 'playwright-core';
import { launchChromium, openTab } from '../../e2e/browser.js';
import { startBridge, TOKEN } from './bridge-rig.js';

/** Stands in for Stately's page: their own receiver, writing down what it gets. */
const RECEIVER = `
  import { createBrowserReceiver } from '@statelyai/inspect';
  createBrowserReceiver().subscribe(({ type, name, snapshot }) => {
    document.body.append(Object.assign(document.createElement('p'), {
      textContent: [type, name, snapshot?.value].filter((it) => typeof it === 'string').join(' '),
    }));
  });`;

let browser: Browser;
let receiver: string;
let rig: Awaited<ReturnType<typeof startBridge>>;

beforeAll(async () => {
  const stdin = { contents: RECEIVER, resolveDir: import.meta.dirname };
  receiver = (await build({ stdin, bundle: true, write: false })).outputFiles[0]!.text;
  browser = await launchChromium();
});
afterAll(() => browser.close());
beforeEach(async () => void (rig = await startBridge()));
afterEach(async () => {
  await Promise.all(browser.contexts().map((context) => context.close()));
  await rig.stop();
});

async function open() {
  const tab = await openTab(browser, `${rig.url}/inspector`);
  await tab.page.route('https://stately.ai/inspect', (route) =>
    route.fulfill({ contentType: 'text/html', body: `<body><script>${receiver}</script>` }),
  );
  const frame = tab.page.frameLocator('iframe');
  return { ...tab, hears: (line: string) => frame.getByText(line, { exact: true }).waitFor() };
}

test('signs in by link, feeds the frame, and recovers from a restart', async () => {
  const { page, hears, requests, faults } = await open();
  page.on('websocket', (socket) => requests.push(socket.url()));

  await page.goto(`${rig.url}/inspector#${new URLSearchParams({ token: TOKEN })}`);
  await hears('@xstate.actor hall off');
  rig.press('hall');
  await hears('@xstate.snapshot on');

  await rig.stop();
  await page.getByText('Disconnected.').waitFor();
  rig = await startBridge(rig.port);
  rig.root.send({ type: 'add', name: 'desk' });
  await hears('@xstate.actor desk off');

  expect(page.url()).toBe(`${rig.url}/inspector`);
  expect(faults).toEqual([]);
  expect(new Set(requests)).toEqual(
    new Set([
      page.url(),
      'https://stately.ai/inspect',
      `ws://127.0.0.1:${rig.port}/inspector/socket`,
    ]),
  );
});

test('asks for the token, and again when it is wrong', async () => {
  const { page, hears, button, requests } = await open();
  expect(requests).toEqual([`${rig.url}/inspector`]);

  await page.getByLabel('Token').fill('wrong');
  await button('Sign in').click();
  await page.getByText('The daemon refused that token.').waitFor();
  await page.getByLabel('Token').fill(TOKEN);
  await button('Sign in').click();

  await hears('@xstate.actor hall off');
});
