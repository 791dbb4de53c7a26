import { indentOf } from './rows.js';
import { squeeze, wording } from './wording.js';

/** Who wrote a block of the conversation. Only a `notice` is Claude Code's own word. */
export type Voice =
  | 'prompt'
  | 'reply'
  /** A tool call or a shell command. The next result is its output. */
  | 'call'
  | 'output'
  /** Work that was done and folded away, or the header of a new launch. */
  | 'activity'
  | 'notice'
  | 'spinner'
  /** The line that closes a turn: "Baked for 4s". */
  | 'summary'
  /** Tips, task lists, surveys, hook messages: they come and go with no turn. */
  | 'aside';

export interface Block {
  voice: Voice;
  /** Without its marker and indentation. */
  text: string;
}

type Marker = 'prompt' | 'bullet' | 'result' | 'star' | 'command' | 'notice' | 'activity' | 'aside';

interface MarkedLines {
  marker: Marker;
  lines: string[];
}

/** Markers stand in the first columns. What a block quotes is indented past them. */
const MARKERS: readonly (readonly [Marker, RegExp])[] = [
  ['prompt', /^[❯>](?: |$)/],
  ['bullet', /^[●⏺] /],
  ['result', /^ {0,2}[⎿└](?: |$)/],
  ['star', /^[·✢✳✶✻✽✺∗*⠀-⣿] /],
  ['command', /^! /],
  ['notice', /^[∷⚠] /],
  ['activity', /^∴ |^ ?▐▛|^╭─/],
  ['aside', /^※ |^[─━▔]{3}/],
];
const SHELL_PROMPT = /^(?:\S+@\S+ ?\S* ?|[~/]\S* ?|\w+-[\d.]+)?[$#%](?: |$)/;
const FOLDED_WORK =
  /^(?:Ran|Read|Searched|Listed|Wrote|Edited|Made|Called|Fetched|Queried|Recalled|Thought) (?:for )?\d/;
const RUNNING_WORK = /^(?:Running|Reading|Searching|Listing|Writing|Editing|Calling|Fetching) /;
const TOOL_CALL = /^[\w:.-]+(?: [A-Z]\w*){0,2}\(|^[^(]{1,100}\(MCP\)/;
const SUMMARY = /^\p{L}+ for \d/u;
const SPINNER = wording(/^[^·(]{1,120}(?:…|\.\.\.)(?:\(|$)|(?:esc|ctrl\+c) to interrupt/);
export const RETRY = wording(/retrying in \d|will retry in \d|· attempt \d/);

const BULLET_ASIDE = wording(
  /^how (?:is|well is) claude (?:doing|following)|^(?:low|medium|x?high|max) · \/effort/,
  /^(?:background (?:command|task|agent)|agent|monitor) ".{0,200}" (?:completed|finished|failed|stopped)/,
  /^ran \d+ stop hooks?/,
);
const RESULT_ASIDE = wording(/^[☐☒◻◼□■✔✓]|^(?:tip|next):|^[\w:]{0,60} (?:hook|says:)/);
const TOOL_PREAMBLE = wording(
  /^(?:running)? pretooluse|^(?:allowed|approved) by|^(?:running|waiting)…$/,
);
const TURN_ENDED = wording(/^interrupted|^done \(\d+ tool use/);

/** Splits the rows above the input box into blocks, and tells who wrote each. */
export function readConversation(lines: string[], isFramed: boolean): Block[] {
  const isBare = !isFramed && !lines.some((line) => markerOf(line));
  if (isBare) return readBareText(lines);

  const blocks: Block[] = [];
  let awaitsOutput = false;
  for (const { marker, lines: own } of group(lines)) {
    const text = own.join('\n').trim();
    const voice: Voice =
      marker === 'result' ? resultVoice(text, awaitsOutput) : voiceOf(marker, text);
    awaitsOutput = voice === 'call' || (awaitsOutput && voice === 'aside');
    blocks.push({ voice, text });
  }
  return blocks;
}

function markerOf(line: string): readonly [Marker, RegExp] | undefined {
  return MARKERS.find(([, pattern]) => pattern.test(line));
}

function group(lines: string[]): MarkedLines[] {
  const groups: MarkedLines[] = [];
  for (const [index, line] of lines.entries()) {
    const current = groups.at(-1);
    const [marked, sign] = markerOf(line) ?? [];
    const marker = marked ?? unmarkedStart(line, lines[index - 1], current);
    if (marker && !(marker === 'result' && current && isQuoting(current))) {
      groups.push({ marker, lines: [line.replace(sign ?? '', '').trim()] });
    } else {
      current?.lines.push(line.trim());
    }
  }
  return groups;
}

/** A row with no marker continues the block above it, unless it is set off from it. */
function unmarkedStart(line: string, above?: string, current?: MarkedLines): Marker | null {
  if (line === '') return null;
  const indent = indentOf(line);
  if (indent === 2 && !above) {
    if (FOLDED_WORK.test(line.trim())) return 'activity';
    if (RUNNING_WORK.test(line.trim())) return 'command';
  }
  if (!current) {
    // Its marker has scrolled off the top. A tool call ends in a bracket and hangs further in.
    return indent > 5 && line.endsWith(')') ? 'command' : 'activity';
  }
  if (above) return null;
  if (indent === 0) return SHELL_PROMPT.test(line) ? 'command' : 'notice';
  if (current.marker === 'result') return indent < 5 ? 'aside' : null;
  return current.marker === 'notice' || current.marker === 'star' ? 'aside' : null;
}

/** A reply or prompt that shows a piece of a pane indents it just as Claude Code would. */
function isQuoting({ marker, lines }: MarkedLines): boolean {
  if (marker !== 'bullet' && marker !== 'prompt') return false;
  if (marker === 'bullet' && voiceOf(marker, lines.join('\n')) !== 'reply') return false;
  const last = lines.findLast(Boolean) ?? '';
  const showsPane = lines.slice(1).some((line) => /^[❯●⏺⎿] /.test(line));
  const opensFence = lines.filter((line) => line.startsWith('```')).length % 2 === 1;
  if (marker === 'prompt') return opensFence || (last.endsWith(':') && lines.at(-1) === '');
  return showsPane || opensFence || last.endsWith(':');
}

function voiceOf(marker: Exclude<Marker, 'result'>, text: string): Voice {
  if (marker === 'command') return 'call';
  if (marker === 'star') {
    const squeezed = squeeze(text);
    if (SUMMARY.test(text.replaceAll('\n', ' '))) return 'summary';
    return SPINNER.test(squeezed) || RETRY.test(squeezed) ? 'spinner' : 'aside';
  }
  if (marker !== 'bullet') return marker;
  if (TOOL_CALL.test(text.slice(0, 200).replaceAll('\n', ''))) return 'call';
  if (BULLET_ASIDE.test(squeeze(text))) return 'aside';
  if (FOLDED_WORK.test(text)) return 'activity';
  return RUNNING_WORK.test(text) && /…/.test(text) ? 'call' : 'reply';
}

function resultVoice(text: string, awaitsOutput: boolean): Voice {
  const squeezed = squeeze(text.slice(0, 200));
  if (awaitsOutput) return TOOL_PREAMBLE.test(squeezed) ? 'aside' : 'output';
  if (TURN_ENDED.test(squeezed)) return 'activity';
  return RESULT_ASIDE.test(squeezed) ? 'aside' : 'notice';
}

/** Text with no frame: a banner that someone copied, or a shell in which `claude -p` failed. */
function readBareText(lines: string[]): Block[] {
  const blocks: Block[] = [];
  let voice: Voice = 'notice';
  let current: Block | null = null;
  for (const line of lines.map((each) => each.trim())) {
    const isPrompt = SHELL_PROMPT.test(line);
    if (isPrompt) voice = /[$#%] claude(?: |$)/.test(line) ? 'notice' : 'output';
    if (isPrompt || line === '') current = null;
    else if (current) current.text += `\n${line}`;
    else blocks.push((current = { voice, text: line }));
    if (current?.text.endsWith(':')) voice = 'output';
  }
  return blocks;
}
