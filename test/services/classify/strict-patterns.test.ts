import { describe, expect, it } from '@jest/globals';
import { BANNER, BANNER_RESET, boxed, framed, HINTS, PROMPT, read, rule } from './panes.js';
import { LIMITS, LOOK_ALIKES } from './wordings.js';

const HOOKED = `  ⎿  ${BANNER}`;
const BUSY = `${HINTS} · esc to interrupt`;
const judge = (message, overrides = {}) =>
  read(framed([PROMPT, `  ⎿  ${message}`]), overrides).verdict;

describe('wordings', () => {
  it.each(LIMITS)('finds a limit in: %s', (message, reset, model) => {
    const resetAt = reset && Date.parse(`${reset}Z`);
    expect(judge(message)).toMatchObject({ kind: 'limit', resetAt, model });
  });

  describe.each(Object.entries(LOOK_ALIKES))('%s', (kind, messages) => {
    it.each(messages)('%s', (message) => {
      expect(judge(message)).toMatchObject({ kind, resetAt: null, model: null });
    });
  });

  it('names the pattern and keeps 120 characters for the log', () => {
    const message = `${BANNER} · ${'ask your admin '.repeat(20)}`;
    expect(judge(message)).toMatchObject({ pattern: 'limit-hit', snippet: message.slice(0, 120) });
  });
});

describe.each(['rate_limit_error', 'Too many requests', 'Quota exceeded', 'Claude Pro usage'])(
  'the weak phrase %s',
  (phrase) => {
    it('is a limit with a reset time', () => {
      expect(judge(`${phrase} · resets 5pm`)).toMatchObject({
        kind: 'limit',
        resetAt: BANNER_RESET,
      });
    });

    it.each(['', ' · Retrying in 90 seconds…', ', try again in 5 minutes', ' · resets in 20s'])(
      'is transient when followed by "%s"',
      (rest) => expect(judge(phrase + rest).kind).toBe('transient'),
    );
  },
);

describe("the operator's patterns", () => {
  const extraPatterns = [/pool is dry/gi];

  it('add a wording, on every poll and however it wraps', () => {
    for (const message of ['The pool is dry', 'The pool is\n     dry', 'The pool is d\nry']) {
      expect(judge(`${message} until 5pm`, { extraPatterns })).toMatchObject({
        kind: 'limit',
        resetAt: BANNER_RESET,
        pattern: 'extra:pool is dry',
      });
    }
  });

  it('do not reach tool output or get past a veto', () => {
    const output = framed([PROMPT, '', '● Bash(cat log)', '  ⎿  pool is dry']);
    expect(read(output, { extraPatterns }).verdict.kind).toBe('none');
    expect(judge('pool is dry (not your usage limit)', { extraPatterns }).kind).toBe('transient');
  });
});

// prettier-ignore
const LIVE = {
  'after a tool': framed([PROMPT, '', '● Read(schema.sql)', '  ⎿  Read 80 lines', HOOKED]),
  'after long tool output': framed([PROMPT, '', '● Bash(npm test)', '  ⎿  a', '', '     b', '     … +40 lines (ctrl+o to expand)', HOOKED]),
  'after an MCP tool': framed([PROMPT, '', '● db - query (MCP)(sql: "select 1")', '  ⎿  1', HOOKED]),
  'after a tool and its hook': framed([PROMPT, '', '● Write(a.ts)', '  ⎿  Wrote 3 lines', '  ⎿  PostToolUse:Write hook error', HOOKED]),
  'after folded tools': framed([PROMPT, '', '● Checking the limit message:', '', '  Ran 1 shell command', HOOKED]),
  'after folded tools with a bullet': framed([PROMPT, '', '● Searched for 2 patterns, read 1 file (ctrl+o to expand)', HOOKED]),
  'after a subagent': framed([PROMPT, '', '● Task(Audit)', '  ⎿  Done (3 tool uses · 9k tokens · 12s)', HOOKED]),
  'after a tree of subagents': framed([PROMPT, '', '● 2 Explore agents finished (ctrl+o to expand)', '   ├─ Audit · 3 tool uses', '   │  ⎿  Done', '   └─ Plan · 1 tool use', '      ⎿  Done', HOOKED]),
  'after a reply that was cut off': framed([PROMPT, '', '● Now let me run the tests:', HOOKED]),
  'after a reply that ends like a quote, by its own hook': framed([PROMPT, '', '● Next, the error:', `  ⎿ \u00a0${BANNER}`]),
  'after a task list': framed([PROMPT, '', '● Update Todos', '  ⎿  ☒ Plan', '     ☐ Migrate', HOOKED]),
  'after output whose call scrolled off': framed(['     row 98', '     row 99', HOOKED]),
  'after a prompt that quotes another banner': framed(['❯ why "Opus limit reached ∙ resets 9pm"?', HOOKED]),
  'after an earlier limit': framed([PROMPT, '  ⎿  Opus limit reached ∙ resets 9am', '', '❯ go on', HOOKED]),
  'after a compaction': framed([PROMPT, '', '✻ Conversation compacted (ctrl+o for history)', '', HOOKED]),
  'with an upgrade line': framed([PROMPT, HOOKED, '     /upgrade to increase your usage limit.']),
  'above the end of the turn': framed([PROMPT, HOOKED, '', '✻ Cooked for 1m 23s']),
  'above a hooked task list': framed([PROMPT, HOOKED, '', '✻ Brewed for 9s', '  ⎿  ◼ Handle 429 too many requests', '     ◻ Ship']),
  'above a plain task list': framed([PROMPT, HOOKED, '', '  2 tasks (0 done, 2 open)', '  ◻ Fix the internal server error', '  ◻ Ship']),
  'above a task list with no gap': framed([PROMPT, HOOKED, '  ◻ Fix the internal server error']),
  'above a survey': framed([PROMPT, HOOKED, '', '● How is Claude doing this session? (optional)', '  1: Bad    2: Fine   3: Good   0: Dismiss']),
  'above a recap': framed([PROMPT, HOOKED, '', '※ recap: We were handling api_error.']),
  'above a finished background command': framed([PROMPT, HOOKED, '', '● Background command "npm test" completed (exit code 0)']),
  'above a closed limit menu': framed([PROMPT, HOOKED, '', '❯ /rate-limit-options', '  ⎿  (no content)']),
  'above a queued prompt': framed([PROMPT, HOOKED, '', '❯ then deploy'], { input: ['❯ Press up to edit queued messages'] }),
  'above a prompt marked as queued': framed([PROMPT, HOOKED, '', '❯ then deploy', '  ⎿  Queued · ctrl+x ctrl+s to send now']),
  'above a draft': framed([PROMPT, HOOKED], { input: ['❯ what now', '  then?'] }),
  'above a status line that has errors in it': framed([PROMPT, HOOKED], { footer: ['  CI: internal server error', HINTS] }),
  'above a cancelled wait': framed([PROMPT, HOOKED, '', '∷ Automatic continue cancelled · /rate-limit-options to wait again']),
  'in the rounded box': boxed(['> migrate', '', '⏺ Bash(ls)', '  ⎿  a.sql', HOOKED]),
  'as a notice': framed([PROMPT, '', `∷ ${BANNER}`]),
  'with a bullet and nothing to quote': framed([PROMPT, '', `● ${BANNER}`]),
  'with a bullet and an upgrade line': framed([PROMPT, '', `⏺ ${BANNER}`, '  /upgrade to increase your usage limit.', '', '✻ Baked for 2s']),
  'with a bullet and a wait': framed([PROMPT, '', `● ${BANNER}`, '', '● Usage limit reached · continuing automatically at 5pm · esc to cancel']),
  'in a retry that waits for it': framed([PROMPT, '', '✻ Session limit reached · resets 5pm · retrying in 3h · attempt 1/10'], { footer: [BUSY] }),
  'in the footer only': framed([PROMPT, '', '● Stopping here.'], { footer: ['  ⚠ Usage limit reached · limit resets 5pm', '    Continuing automatically at 5pm · esc to cancel', '', HINTS] }),
  'in the footer, under a status line': framed([PROMPT], { footer: ['  main · resets 9pm', '  ⚠ Usage limit reached · limit resets 5pm', HINTS] }),
  'with its time in the footer': framed([PROMPT, "  ⎿  You've hit your limit"], { footer: ['  ⚠ Usage limit reached · limit resets 5pm'] }),
  'on the right of the old footer': boxed(['> migrate'], { footer: [`  ? for shortcuts${'Claude usage limit reached. Your limit will reset at 5pm'.padStart(80)}`] }),
  'with CRLF and no-break spaces': framed([PROMPT, HOOKED.replaceAll(' ', '\u00a0')]).replaceAll('\n', '\r\n'),
  'in colour, with a link': framed([PROMPT, `\x1b[2m  ⎿ \x1b[0m\u00a0\x1b[38;2;255;107;128m\x1b]8;;https://claude.ai\x1b\\${BANNER}\x1b]8;;\x1b\\\x1b[39m`]),
  'pasted with a margin': framed([PROMPT, HOOKED]).replace(/^/gm, '    '),
  'clipped to its own row': HOOKED,
  'clipped above an empty prompt': `${BANNER}\n\n❯ `,
  'as bare text': `${BANNER}\n`,
  'as bare wrapped text': "   You've hit your session li\nmit · resets 5pm (Europe/\nBerlin)",
  'from print mode': `op@host:~/api$ claude -p migrate\n${BANNER}\nop@host:~/api$ `,
};

// prettier-ignore
const NOT_LIVE = {
  'in a prompt': framed([`❯ ${BANNER}`]),
  'further down a prompt': framed(['❯ I got this:', '', `  ${BANNER}`]),
  'in a prompt that pastes a pane': framed(['❯ I got', `  ${PROMPT}`, `  ${HOOKED}`]),
  'in a draft': framed([PROMPT, '', '● Done.'], { input: [`❯ ${BANNER}`] }),
  'in a draft, with its hook': framed([PROMPT, '', '● Done.'], { input: ['❯ explain', HOOKED] }),
  'in a reply': framed([PROMPT, '', `● ${BANNER}`, '', '✻ Baked for 2s']),
  'in a reply that was asked for': boxed(['> what does the banner say?', '', `⏺ ${BANNER}`]),
  'in a reply that repeats a tool': framed([PROMPT, '', '● Bash(cat a)', HOOKED, '', `● ${BANNER}`]),
  'in a reply about another service': framed([PROMPT, '', "● You've hit your Vercel limit · resets at 5pm, so I stopped."]),
  'in a paragraph of a reply': framed([PROMPT, '', '● Two things.', '', `  ${BANNER}`]),
  'in a reply, with its hook': framed([PROMPT, '', '● It looks like this', '', HOOKED, '', '✻ Baked for 2s']),
  'in a reply that introduces it': framed([PROMPT, '', '● The banner reads:', HOOKED]),
  'in a reply that shows a pane': framed([PROMPT, '', '● A sample', '', `  ${PROMPT}`, HOOKED]),
  'in a reply whose bullet scrolled off': framed(['  and then', '', `  ${BANNER}`]),
  'with its hook, in a reply whose bullet scrolled off': framed(['  and then', '', HOOKED]),
  'in a list in a reply': framed([PROMPT, '', '● Wordings', `  - ${BANNER}`, `  > ${BANNER}`]),
  'in thinking': framed([PROMPT, '', '∴ Thinking…', '', `  ${BANNER}`]),
  "in a tool's arguments": framed([PROMPT, '', '● Bash(grep "', `      ${BANNER}")`, '  ⎿  3']),
  "in a tool's output, last on the screen": framed([PROMPT, '', '● Bash(cat notes)', HOOKED]),
  "further down a tool's output": framed([PROMPT, '', '● Bash(cat notes)', '  ⎿  notes', '', `     ${BANNER}`]),
  "in a tool's output after a hook": framed([PROMPT, '', '● Bash(cat notes)', '  ⎿  PreToolUse:Bash hook succeeded', HOOKED]),
  "in a tool's errors, while the turn runs": framed([PROMPT, '', '● Bash(claude -p hi)', '  ⎿  starting', HOOKED, '', '✶ Pondering… (4s)']),
  "in a tool's errors, before an interrupt": framed([PROMPT, '', '● Bash(claude -p hi)', '  ⎿  starting', HOOKED, '', '∷ Interrupted · What should Claude do instead?']),
  "in an MCP tool's output": framed([PROMPT, '', '● notes - read (MCP)', HOOKED]),
  "in a search's output": framed([PROMPT, '', '● Web Search("claude limits")', HOOKED]),
  "in a running command's output": framed([PROMPT, '', '● Running 1 shell command…', HOOKED]),
  'in a stopped command': framed([PROMPT, '', '● Running echo', `  ⎿  $ echo quota exceeded ${BANNER}`]),
  'after a tool call that the terminal wrapped': framed([PROMPT, '', '● Bash(tee notes.txt', '> /dev/null)', HOOKED], { width: 20 }),
  'in output whose call half scrolled off': framed(['      notes.txt)', HOOKED]),
  'in output whose call scrolled off': framed(['     row 98', `     ${BANNER}`]),
  'in a pane that a tool captured': framed([PROMPT, '', '● Bash(tmux capture-pane -p)', `  ⎿  ${PROMPT}`, `     ${HOOKED}`, `     ${rule(40)}`, '     ❯ ', `     ${rule(40)}`]),
  'in the output of a tool with no arguments': framed([PROMPT, '', '● mcp__notes__read', HOOKED]),
  'in a reply that opens like an error': framed([PROMPT, '', '● API Error: 500 is handled now.', '', '  All pass.']),
  'in shell mode': framed(['! cat notes', HOOKED]),
  'in a diff': framed([PROMPT, '', '● Update(a.ts)', '  ⎿  Added 1 line', `      12 +  const text = "${BANNER}";`]),
  "in a subagent's output": framed([PROMPT, '', '● Task(Audit)', '  ⎿  Read(a.ts)', HOOKED, '  ⎿  Done (1 tool use · 2s)']),
  'in a task list': framed([PROMPT, '', '● Done.', '', '✻ Baked for 2s', `  ⎿  ◻ ${BANNER}`]),
  'in a list of conversations': framed([`✻ Old work    rate limited · ${BANNER}`]),
  'in a status line': framed([PROMPT, '', '● Done.'], { footer: ['  5-hour limit reached ∙ resets 5pm', HINTS] }),
  'on the right of a status line': framed([PROMPT, '', '● Done.'], { footer: ['  main      Weekly limit reached · resets 5pm', HINTS] }),
  'before a new prompt': framed([PROMPT, HOOKED, '', '❯ go on']),
  'before a new turn': framed([PROMPT, HOOKED, '', '✢ Musing… (esc to interrupt)']),
  'before folded work': framed([PROMPT, HOOKED, '', '  Read 2 files']),
  'before the reset was announced': framed([PROMPT, HOOKED, '', '∷ Usage limit reset · Continuing automatically']),
  'above a footer that says it has reset': framed([PROMPT, HOOKED], { footer: ['  Your usage limit has reset', '  Press enter to continue'] }),
  'before a sign-in': framed([PROMPT, HOOKED, '', '❯ /login', '  ⎿  Login successful']),
  'before a new launch': framed([PROMPT, HOOKED, '', '           Claude Code v2.1.353', ' ▐▛███▛█   Opus 5.5']),
  'in source code': `const banner = "${BANNER}";\n\n// ${BANNER}\n`,
  'in a test of the words': "if (error.type === 'rate_limit_error') wait('resets 5pm');",
  'in prose': `The tool watches for\n${BANNER}\nand then swaps.`,
  'in a file that a shell printed': `$ cat notes\n${BANNER}\n$ `,
};

describe('the live end of the conversation', () => {
  it.each(Object.entries(LIVE))('has a limit %s', (_, pane) => {
    expect(read(pane).verdict).toMatchObject({ kind: 'limit', resetAt: BANNER_RESET, model: null });
  });

  it.each(Object.entries(NOT_LIVE))('does not take in a banner %s', (_, pane) => {
    expect(read(pane).verdict.kind).toBe('none');
  });

  it('takes in a warning above the box, or in the footer of a running turn', () => {
    const warning = "You've used 92% of your session limit · resets 5pm";
    const above = framed([PROMPT, '', '● Done.']).replace('\n\n─', `\n${warning.padStart(98)}\n─`);
    expect(read(above).verdict.kind).toBe('warning');
    expect(read(framed([PROMPT], { footer: [`${BUSY}    ${warning}`] })).verdict.kind).toBe(
      'warning',
    );
  });

  it('believes "not logged in" in the footer only until a reply disproves it', () => {
    const footer = [`${HINTS}        Not logged in · Run /login`];
    expect(read(framed([], { footer })).verdict.kind).toBe('login');
    expect(read(framed([PROMPT, '', '● Done.'], { footer })).verdict.kind).toBe('none');
  });

  it.each([
    ['API Error: 529 Overloaded', 'transient'],
    ['Please run /login · API Error: 401 OAuth token has expired.', 'login'],
    ['API Error: 400 This organization has been disabled.', 'restricted'],
  ])('takes in "%s" drawn with a bullet, but not in a reply', (message, kind) => {
    expect(read(framed([PROMPT, '', `⏺ ${message}`])).verdict.kind).toBe(kind);
    expect(read(framed([PROMPT, '', `⏺ It said ${message}`])).verdict.kind).toBe('none');
  });
});
