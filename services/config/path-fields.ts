import { join, resolve } from 'node:path';
import { split } from 'shlex';
import { z } from 'zod';
import { filledText, quoted, refined, verbatim, type Field, type Refuse } from './fields.js';

/** What a path in the file is measured from. */
export interface Anchors {
  /** The folder of the file. */
  folder: string;
  home: string;
}

export interface PathFields {
  path: Field<string>;
  /** A path when it has a slash, and otherwise a name, left as it is. */
  nameOrPath: Field<string>;
  /** A list of arguments, or one string that is split as a shell would. */
  words: Field<string[]>;
  /** Like `words`, with a program first. */
  command: Field<string[]>;
}

const SHELL_OPERATOR = /^(\|\|?|&&?|;|<|\d?>>?(&\d|\/.*)?)$/;

export function expandHome(path: string, home: string): string {
  return /^~(\/|$)/.test(path) ? join(home, path.slice(1)) : path;
}

export function pathFields({ folder, home }: Anchors): PathFields {
  function absolute(path: string, refuse: Refuse): string {
    return /^(\$|~[^/])/.test(path)
      ? refuse(`${quoted(path)} is not expanded. Start it with ~/, or write the whole path.`)
      : resolve(folder, expandHome(path, home));
  }

  function absoluteIfPath(name: string, refuse: Refuse): string {
    return /\/|^~$|^\.\.?$/.test(name) ? absolute(name, refuse) : name;
  }

  const words = refined(
    z.preprocess(
      (value, context) =>
        typeof value === 'string'
          ? splitWords(value, (message) => {
              context.addIssue(message);
              return z.NEVER;
            })
          : value,
      z.array(verbatim, 'takes a list of words, like [program, --flag, value].'),
    ),
    (list) => list.map((word) => expandHome(word, home)),
  );

  return {
    path: refined(filledText, absolute),
    nameOrPath: refined(filledText, absoluteIfPath),
    words,
    command: refined(words, ([program, ...args], refuse) => {
      if (program === '') return refuse('starts with an empty word. Put the program first.');
      return program === undefined ? [] : [absoluteIfPath(program, refuse), ...args];
    }),
  };
}

function splitWords(line: string, refuse: Refuse): string[] {
  let words: string[];
  try {
    words = split(line);
  } catch {
    return refuse('has a quote or a backslash that is never closed. Close it, or write a list.');
  }
  const operator = words.find((word) => SHELL_OPERATOR.test(word));
  return operator === undefined
    ? words
    : refuse(`has ${operator}, but no shell runs it. Use a script, or [sh, -c, "…"].`);
}
