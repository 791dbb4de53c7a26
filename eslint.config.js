import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import tseslint from 'typescript-eslint';

const SOURCE = ['{machines,services,adapters,server,scripts}/**/*.{ts,tsx}'];

const folders = (...names) => ({
  regex: `^(\\.\\./)+(${[...names, 'test'].join('|')})/`,
  message: 'Imports run one way: scripts → server → services → machines and adapters.',
});
const outside = {
  regex: '^(node:)?(fs|child_process|net|https?|dgram)(/|$)|^(better-sqlite3|chokidar)$',
  message: 'Only adapters/ touches the outside.',
};
const restrict = (folder, ...patterns) => ({
  files: [`${folder}/**`],
  rules: { 'no-restricted-imports': ['error', { patterns }] },
});

export default defineConfig(
  { ignores: ['dist', 'coverage'] },
  js.configs.recommended,
  tseslint.configs.strict,
  {
    files: SOURCE,
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/consistent-type-imports': 'error',
      // It takes the `void` of `provided<void>()` for a misuse.
      '@typescript-eslint/no-invalid-void-type': 'off',
      '@typescript-eslint/no-unused-vars': ['error', { ignoreRestSiblings: true }],
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
    },
  },
  { files: ['test/**'], rules: { '@typescript-eslint/no-non-null-assertion': 'off' } },
  restrict('machines', folders('services', 'adapters', 'server', 'scripts'), outside),
  restrict('adapters', folders('machines', 'services', 'server', 'scripts')),
  restrict('services', folders('server', 'scripts'), outside),
  restrict('server', folders('scripts')),
  restrict('scripts/{cli,demo,sandbox,stub,systemd}', {
    regex: '^(\\.\\./)+dev/',
    message: 'The package does not ship scripts/dev/.',
  }),
  {
    files: SOURCE,
    ignores: ['adapters/linux/**'],
    rules: {
      'no-restricted-syntax': [
        'error',
        ...['Literal[value', 'TemplateElement[value.raw'].map((text) => ({
          selector: `${text}=/\\u002Fproc\\b/]`,
          message: 'Only adapters/linux/ reads /proc.',
        })),
      ],
    },
  },
  {
    files: ['machines/**', 'services/**'],
    rules: {
      'no-restricted-globals': [
        'error',
        ...['setTimeout', 'setInterval'].map((name) => ({
          name,
          message: 'Timing is a state or an `after` delay.',
        })),
      ],
      'no-restricted-properties': [
        'error',
        { object: 'Date', property: 'now', message: 'Take the time from the injected clock.' },
        { object: 'Math', property: 'random', message: 'Runs must replay from a seed.' },
      ],
    },
  },
);
