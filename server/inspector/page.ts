import { createHash } from 'node:crypto';

const STATELY_ORIGIN = 'https://stately.ai';
export const PAGE_PATH = '/inspector';
export const SOCKET_PATH = '/inspector/socket';
/** The socket's close code for a wrong or missing token. */
export const UNAUTHORIZED = 4401;

const STYLE = `
:root { color-scheme: light dark; font: 15px/1.5 system-ui, sans-serif; }
body { margin: 0; height: 100vh; display: flex; flex-direction: column; }
header, form { padding: 0.5rem 1rem; }
header { border-bottom: 1px solid GrayText; }
b { margin-right: 1rem; }
iframe { flex: 1; border: 0; }
`;

/**
 * The socket opens only once the frame has said that it listens, so the page buffers nothing.
 * After any break the frame is loaded afresh, and the daemon introduces its actors again.
 */
const SCRIPT = `
// The dashboard's key, so that one sign-in serves both pages of a tab.
const KEY = 'claude-failover.token.v1';
const [status, form, frame] = ['span', 'form', 'iframe'].map((tag) => document.querySelector(tag));
let socket;

function signIn(token) {
  sessionStorage.setItem(KEY, token);
  loadFrame();
}

function askForToken(message) {
  status.textContent = message;
  form.hidden = false;
  frame.hidden = true;
}

function loadFrame() {
  status.textContent = 'Waiting for ${STATELY_ORIGIN}, which draws this page.';
  form.hidden = true;
  frame.hidden = false;
  frame.src = '${STATELY_ORIGIN}/inspect';
}

function reconnect() {
  status.textContent = 'Disconnected. Waiting for a daemon that runs with --inspect.';
  setTimeout(async () => {
    const answer = await fetch('${PAGE_PATH}', { method: 'HEAD' }).catch(() => null);
    if (answer?.ok) loadFrame();
    else reconnect();
  }, 1000);
}

function connect() {
  socket?.close();
  const own = (socket = new WebSocket('ws://' + location.host + '${SOCKET_PATH}'));
  own.onopen = () => own.send(sessionStorage.getItem(KEY));
  own.onmessage = ({ data }) => {
    if (status.textContent !== 'Live.') status.textContent = 'Live.';
    frame.contentWindow.postMessage(JSON.parse(data), '${STATELY_ORIGIN}');
  };
  own.onclose = ({ code }) => {
    if (own !== socket) return;
    if (code === ${UNAUTHORIZED}) askForToken('The daemon refused that token.');
    else reconnect();
  };
}

function takeToken() {
  const offered = new URLSearchParams(location.hash.slice(1)).get('token');
  history.replaceState(null, '', location.pathname);
  const token = offered ?? sessionStorage.getItem(KEY);
  if (token) signIn(token);
  else askForToken('Sign in with the token of the daemon.');
}

addEventListener('message', ({ source, origin, data }) => {
  const isFromFrame = source === frame.contentWindow && origin === '${STATELY_ORIGIN}';
  if (isFromFrame && data?.type === '@statelyai.connected') connect();
});
addEventListener('hashchange', takeToken);
form.onsubmit = (event) => {
  event.preventDefault();
  signIn(form.querySelector('input').value.trim());
};
takeToken();
`;

export const PAGE = `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>claude-failover inspector</title>
<style>${STYLE}</style>
<header><b>claude-failover inspector</b> <span role="status"></span></header>
<form hidden>
  <label>Token <input type="password" autocomplete="off" required></label>
  <button>Sign in</button>
</form>
<iframe title="Stately inspector" sandbox="allow-scripts allow-same-origin" hidden></iframe>
<script type="module">${SCRIPT}</script>
</html>
`;

const hashOf = (source: string): string =>
  `'sha256-${createHash('sha256').update(source).digest('base64')}'`;

export const PAGE_HEADERS = {
  'Content-Security-Policy': [
    "default-src 'none'",
    `script-src ${hashOf(SCRIPT)}`,
    `style-src ${hashOf(STYLE)}`,
    "connect-src 'self'",
    `frame-src ${STATELY_ORIGIN}`,
    "frame-ancestors 'none'",
    "base-uri 'none'",
    "form-action 'none'",
  ].join('; '),
  'Referrer-Policy': 'no-referrer',
  'Cache-Control': 'no-store',
};
