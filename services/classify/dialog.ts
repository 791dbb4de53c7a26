import { AUTO_CONTINUE } from './patterns.js';
import { indentOf } from './rows.js';
import { oneLine, squeeze, wording } from './wording.js';

export interface Dialog {
  /** The index of its first row. The conversation ends above it. */
  top: number;
  /** That of its top border, if it has one. */
  width: number | null;
  /** Its first paragraph, if a border shows where it begins. */
  title: string;
  /** Its choices and the keys that work in it. */
  choices: string;
  isLimitMenu: boolean;
  /** What it asks, on one line. */
  question: string;
}

const QUESTION_LENGTH = 200;
const TOP_BORDER = /^[╭─━▔]/;
const DECORATION = /^[\s╭╮╰╯─━▔╌│]*$/;
const CONVERSATION = /^(?:[❯>] (?!\d+\. )|[●⏺∷] | {0,2}⎿)/;
const SELECTED_CHOICE = /^ {0,4}[❯>›] \d+\. /;
const CHOICE = /^ *(?:[❯>›↑↓] +)?\d+\. /;
const KEY_HINT = wording(
  /enter to (?:confirm|select|continue|submit|retry)|press enter|[([]y\/n[)\]]|paste code here/,
  /esc(?:ape)? to (?:cancel|exit|close|go back|reject|dismiss|clear)/,
);
const LIMIT_CHOICE = wording(
  /\d\. (?:stop and wait for (?:the)? limit|wait (?:here, then continue|for (?:the)? limit))/,
  /\d\. (?:don't continue automatically|upgrade your plan|add funds to continue)/,
);
/** The model can ask anything, but its questions always offer these. */
const MODEL_QUESTION = wording(/\d\. (?:type something|chat about this)/);

/** Finds the menu or question at the bottom of a pane that has no input box. */
export function findDialog(pane: string[]): Dialog | null {
  const lines = pane.map((line) => line.replace(/^│|│$/g, '').trimEnd());
  const floor = pane.findLastIndex((line) => CONVERSATION.test(line)) + 1;
  const anchor = firstChoice(lines, floor) ?? keyHint(lines, floor);
  if (anchor === null || endsInShell(pane)) return null;

  // What a dialog previews can have a result's hook in it, but nothing in the first column.
  const lastBlock = pane.findLastIndex((line) => indentOf(line) === 0 && CONVERSATION.test(line));
  const border = pane.findLastIndex(
    (line, index) => index > lastBlock && index < anchor && TOP_BORDER.test(line),
  );
  const top = border >= 0 ? border : floor;
  const heading = paragraphs(lines.slice(top, anchor));
  const choices = lines.slice(anchor).join('\n');
  const offered = squeeze(choices);
  return {
    top: border >= 0 ? border : anchor,
    width: pane[border]?.length ?? null,
    title: border >= 0 ? (heading[0] ?? '') : '',
    choices,
    isLimitMenu: LIMIT_CHOICE.test(offered) && !MODEL_QUESTION.test(offered),
    question: summarise(heading.length > 0 ? heading : [oneLine(choices)]),
  };
}

function firstChoice(lines: string[], floor: number): number | null {
  const selected = lines.findLastIndex((line) => SELECTED_CHOICE.test(line));
  if (selected < floor) return null;
  const first = lines.findLastIndex(
    (line, index) => index >= floor && index <= selected && /^[ ❯>›]*1\. /.test(line),
  );
  const start = first < 0 ? selected : first;
  return lines.slice(start).filter((line) => CHOICE.test(line)).length > 1 ? start : null;
}

/** A dialog with no numbered choices still ends by naming the keys that answer it. */
function keyHint(lines: string[], floor: number): number | null {
  const end = lines.findLastIndex((line) => !DECORATION.test(line));
  const start = lines.findLastIndex((line, index) => index < end && DECORATION.test(line)) + 1;
  if (start < floor || indentOf(lines[start] ?? '') > 4) return null;
  const hint = squeeze(lines.slice(start).join('\n'));
  // The "esc to cancel" of a wait for the reset belongs to no dialog.
  return KEY_HINT.test(hint) && !AUTO_CONTINUE.wording.test(hint) ? start : null;
}

/** A dialog that made Claude Code exit stays on the screen, above the shell's prompt. */
function endsInShell(lines: string[]): boolean {
  return /^(?:\S.*)?[$#%❯]$|^\S*[$#] /.test(lines.at(-1) ?? '');
}

function paragraphs(lines: string[]): string[] {
  return lines
    .map((line) => (TOP_BORDER.test(line) || !/[\p{L}\d]/u.test(line) ? '' : line))
    .join('\n')
    .split(/\n{2,}/)
    .map((paragraph) => oneLine(paragraph.replaceAll('│', '')))
    .filter(Boolean);
}

/** Too long a heading is cut in the middle: its start says what about, and its end often asks. */
function summarise(heading: string[]): string {
  const whole = heading.join(' · ');
  if (whole.length <= QUESTION_LENGTH) return whole;
  const asked = /[^.?·]{1,90}\?(?=[^?]*$)/.exec(whole.slice(-2000))?.[0].trim() ?? '';
  const start = whole.slice(0, QUESTION_LENGTH - asked.length - 2);
  return start.includes(asked) ? `${start}…` : `${start}… ${asked}`;
}
