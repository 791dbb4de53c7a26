import { transformSync } from 'esbuild';

// Jest's transformer: the same as the build's. `tsc` checks the source; tests need no annotations.
export default {
  process: (source, sourcefile) =>
    transformSync(source, {
      loader: 'ts',
      format: 'esm',
      target: 'node20',
      sourcefile,
      sourcemap: true,
    }),
};
