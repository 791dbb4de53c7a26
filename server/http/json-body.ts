import express from 'express';

/** Whatever the Content-Type says: `curl -d` calls its JSON a form. */
export const jsonBody = express.json({ limit: '1mb', type: () => true });
