#!/usr/bin/env node
import { Command } from 'commander';
import { UserError } from '../../services/user-error.js';

const program = new Command('claude-failover');
program
  .command('run', { isDefault: true })
  .option('--config <file>')
  .action(async (options: { config?: string }) => {
    const { runDaemon } = await import('../../server/daemon.js');
    await runDaemon(options);
    process.exit(0);
  });

await program.parseAsync().catch((error: unknown) => {
  console.error(error instanceof UserError ? error.message : error);
  process.exit(1);
});
