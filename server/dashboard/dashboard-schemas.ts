import { z } from 'zod';

/** What the page reads besides the API. Not a public interface: both ends ship together. */
export const DASHBOARD_ROOT = '/dashboard';

export const actorsSchema = z.array(
  z.object({
    id: z.string(),
    /** The id of its chart. */
    machine: z.string(),
    /** The ids of its active states, at every depth. */
    active: z.array(z.string()),
  }),
);

export const setupSchema = z.object({
  projects: z.array(z.string()),
  /** `mcp_http.enable_trigger`. */
  changesAllowed: z.boolean(),
});

export type RunningActor = z.infer<typeof actorsSchema>[number];
export type Setup = z.infer<typeof setupSchema>;
