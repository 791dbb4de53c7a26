/** Where the switcher wants a session, and what it may do there now. */
export interface Assignment {
  account: string;
  /** The fallback model, while the usual one is spent. */
  model: string | null;
  /** The family of that usual one. */
  spentModel: string | null;
  /** Changes each time the account comes back, or another takes over. */
  epoch: string;
  /** The account takes requests. */
  open: boolean;
  /** A session that is elsewhere should leave at its next safe point. */
  mayMove: boolean;
  /** A turn that runs elsewhere is paused for that. Not to fail back, which can wait. */
  mayPause: boolean;
  /** …or it leaves at once. */
  force: boolean;
  mayLaunch: boolean;
  /** No launch has proved the account since a swap, so a launch that fails there costs no attempt. */
  onTrial: boolean;
  /** The accounts that take no work now. */
  unusable: string[];
  /** Those of them that would still serve a request, so a turn there must be stopped. */
  forbidden: string[];
  overThreshold: string[];
}

export function isReassigned(before: Assignment, after: Assignment): boolean {
  return before.account !== after.account;
}
