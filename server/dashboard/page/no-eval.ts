import { config } from 'zod';

// Zod would try `new Function`, which the page's policy forbids. Must run before any schema is made.
config({ jitless: true });
