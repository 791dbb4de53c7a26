import { UserError } from '../../services/user-error.js';

// Each kind of setting has rules of its own: systemd.syntax(7), and "Command lines" in
// systemd.service(5).

/** systemd refuses these in the path of a program, however they are escaped. */
const UNFIT_FOR_PROGRAM = /["'\\$*?[]/;

function withoutSpecifiers(text: string): string {
  if (/\p{Cc}/u.test(text)) {
    throw new UserError(
      `${JSON.stringify(text)} has a control character, which a unit cannot hold. Rename it.`,
    );
  }
  return text.replaceAll('%', '%%');
}

/** One item of a list, such as `Environment=` or `ReadWritePaths=`. `$` means nothing there. */
export function item(text: string): string {
  const escaped = withoutSpecifiers(text);
  return /^[\w@%+=:,./-]+$/.test(escaped) ? escaped : `"${escaped.replace(/["\\]/g, '\\$&')}"`;
}

/** For `WorkingDirectory=`, which takes no quotes. The slash guards a last space or backslash. */
export function bareFolder(path: string): string {
  return withoutSpecifiers(path).replace(/\/?$/, '/');
}

/** For `ExecStart=` and its kin. The program's path is absolute. */
export function commandLine(argv: string[]): string {
  const launcher = UNFIT_FOR_PROGRAM.test(argv[0] ?? '')
    ? ['/bin/sh', '-c', 'exec "$@"', 'sh']
    : [];
  return [...launcher, ...argv].map((word) => item(word.replaceAll('$', () => '$$'))).join(' ');
}
