import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { chromium, type Browser, type BrowserContextOptions, type Locator } from 'playwright-core';

const NAMES = ['chromium', 'chromium-browser', 'google-chrome'];
const OFFLINE = [
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  '--no-proxy-server',
  '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
];

export function launchChromium() {
  const folders = (process.env.PATH ?? '').split(delimiter);
  const executablePath = NAMES.flatMap((name) => folders.map((it) => join(it, name))).find((path) =>
    existsSync(path),
  );
  if (!executablePath)
    throw new Error(`None of ${NAMES.join(', ')} is on PATH. Run: npm run setup`);
  return chromium.launch({ executablePath, args: OFFLINE });
}

/** Fails with what the element showed instead. */
export const shows = (element: Locator, text: string | RegExp) =>
  element
    .filter({ hasText: text })
    .first()
    .waitFor()
    .catch(async () => {
      throw new Error(`Expected ${text}, but saw: ${await element.allInnerTexts()}`);
    });

export type Tab = Awaited<ReturnType<typeof openTab>>;

/** A page in a profile of its own, with all that it asked for and all that went wrong in it. */
export async function openTab(browser: Browser, url: string, options: BrowserContextOptions = {}) {
  const page = await browser.newPage(options);
  page.setDefaultTimeout(60_000);
  const requests: string[] = [];
  const faults: string[] = [];
  page.on('request', (request) => requests.push(request.url()));
  page.on('pageerror', (error) => faults.push(error.message));
  await page.exposeFunction('noteViolation', (directive: string) => faults.push(directive));
  await page.addInitScript(
    `addEventListener('securitypolicyviolation', (it) => noteViolation(it.effectiveDirective))`,
  );
  const response = await page.goto(url);

  const named = (role: Parameters<typeof page.getByRole>[0]) => (name: string) =>
    page.getByRole(role, { name, exact: true });
  return {
    page,
    requests,
    faults,
    headers: response!.headers(),
    button: named('button'),
    region: named('region'),
    row: named('listitem'),
    dialog: named('dialog'),
    link: named('link'),
    account: (name: string) => named('article')(`Account ${name}`),
    headline: page.getByRole('heading', { level: 1 }),
  };
}
