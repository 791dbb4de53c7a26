/** Where the switcher wants a session, and what it may do there now. */
export interface Route {
  account: string;
  /** The fallback model, while the usual one is spent. */
  model: string | null;
  /** The family of that usual one. */
  spentModel: string | null;
  /** Changes each time the account comes back, or another takes over. */
  term: string;
  /** The account takes requests. */
  open: boolean;
  /** A session that is elsewhere should leave at its next safe point. */
  mayMove: boolean;
  /** …or at once. */
  force: boolean;
  mayLaunch: boolean;
  /** No launch has proved the account since a swap, so a launch that fails there costs no attempt. */
  onTrial: boolean;
}

export function isRerouted(before: Route, after: Route): boolean {
  return before.account !== after.account;
}
