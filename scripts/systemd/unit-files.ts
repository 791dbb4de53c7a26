import { join } from 'node:path';
import type { Files } from '../../adapters/files/files.js';
import { UserError } from '../../services/user-error.js';
import type { ServicePlan } from './service-plan.js';
import type { Unit } from './units.js';

export interface UnitFile extends Unit {
  path: string;
  /** What is there now. */
  old: string | null;
}

export function unitFolder({ system, user }: ServicePlan): string {
  return system ? '/etc/systemd/system' : join(user.home, '.config/systemd/user');
}

export function readUnitFiles(units: Unit[], folder: string, files: Files): Promise<UnitFile[]> {
  return Promise.all(
    units.map(async (unit) => {
      const path = join(folder, unit.name);
      return { ...unit, path, old: (await files.read(path))?.toString() ?? null };
    }),
  );
}

export function differs(file: UnitFile): file is UnitFile & { old: string } {
  return file.old !== null && file.old !== file.text;
}

function linesOnlyIn(text: string, other: string, mark: string): string[] {
  const others = new Set(other.split('\n'));
  return text.split('\n').flatMap((line) => (others.has(line) ? [] : [`  ${mark} ${line}`]));
}

export function refuseToReplace(unitFiles: UnitFile[]): void {
  const differences = unitFiles
    .filter(differs)
    .flatMap(({ path, old, text }) => [
      `${path} differs from the unit that would be written:`,
      ...linesOnlyIn(old, text, '-'),
      ...linesOnlyIn(text, old, '+'),
    ]);
  if (differences.length === 0) return;
  const fix = 'Nothing was written. Add --force to replace it; a copy is kept.';
  throw new UserError([...differences, fix].join('\n'), 'conflict');
}

/** Resolves to a line that says what was done. */
export async function writeUnitFile({ path, old, text }: UnitFile, files: Files): Promise<string> {
  if (old === text) return `${path} is up to date.`;
  // systemd passes over this ending.
  const copy = `${path}.bak`;
  if (old !== null) await files.write(copy, old);
  await files.write(path, text, { mode: 0o644, durable: true });
  return old === null ? `Wrote ${path}.` : `Replaced ${path}, and kept the old one as ${copy}.`;
}
