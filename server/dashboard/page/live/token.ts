const KEY = 'claude-failover.token.v1';

/**
 * The sign-in link carries the token in its fragment, which a browser never sends. It moves to
 * this tab's storage, so that it survives a reload but shows in no address bar or bookmark.
 */
export function takeToken(): string | null {
  const offered = new URLSearchParams(location.hash.slice(1)).get('token');
  if (offered !== null) {
    history.replaceState(null, '', location.pathname);
    sessionStorage.setItem(KEY, offered);
  }
  return sessionStorage.getItem(KEY) || null;
}

export function forgetToken(): void {
  sessionStorage.removeItem(KEY);
}
