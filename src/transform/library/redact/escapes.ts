import { eachMatch, type TextRange } from "./search.ts";

/**
 * Only the escapes that can hide a secret. Class names are full of lone `\\`, and a URL's escapes of other scripts
 * hide no syntax, unless they are in a name or are its wide colon.
 */
const ESCAPE = /\\["'/nrtux]|%[0-7][\dA-Fa-f]|%[89ABab][\dA-Fa-f]\w{0,8}=|%EF%BC%9A|&(?:quot|amp|apos|lt|gt|#\w{2,4});/;
const BACKSLASHED = /\\(?:["'/\\nrt]|u[\dA-Fa-f]{4}|x[\dA-Fa-f]{2})/g;
/** A character of two or three bytes is one escape. */
const ENCODED =
  /%[CDcd][\dA-Fa-f]%[89ABab][\dA-Fa-f]|%[Ee][\dA-Fa-f]%[89ABab][\dA-Fa-f]%[89ABab][\dA-Fa-f]|%[\dA-Fa-f]{2}|&(?:quot|amp|apos|lt|gt|#\d{2,3}|#x[\dA-Fa-f]{2});/g;
/** A lone `%`, a character of four bytes, or one of HTML's escapes. */
const BEYOND_URL_DECODER = /%(?![\dA-Ea-e][\dA-Fa-f])|&#?\w{2,4};/;
const COLOURS = new RegExp(String.raw`${"\x1b"}\[[\d;]{0,16}m`, "g");
const MAX_PARTS = 4096;
const QUOTED_PRINTABLE = /=(?:\r?\n|(?:[CD][\dA-F]|E[\dA-F]=[89AB][\dA-F])=[89AB][\dA-F]|[\dA-F]{2})/g;
/** A mail that Laravel's `log` mailer wrote: it says so, or has an escaped `=`, or a full line that goes on. */
const SHOWS_QUOTED_PRINTABLE = /quoted-printable|=3D|^.{70,76}=\r?$|\w=\r\n\w/im;
const NAMED: Record<string, string> = {
  ...{ "\\n": "\n", "\\r": "\r", "\\t": "\t", "=\n": "", "=\r\n": "" },
  ...{ "&quot;": '"', "&amp;": "&", "&apos;": "'", "&lt;": "<", "&gt;": ">" },
};

export const ESCAPE_HINTS = ["\\", "%", "&", "\x1b["];
export const QUOTED_PRINTABLE_HINTS = ["=\n", "=\r", "=0D", "quoted-printable"];

export interface Unescaped {
  readonly text: string;
  /** Where a span of `text` is in what it was made from. */
  readonly locate: (span: TextRange) => TextRange;
}

export function hasEscapes(text: string): boolean {
  return ESCAPE.test(text) || text.includes("\x1b[");
}

export function isQuotedPrintable(text: string): boolean {
  // Line breaks that are still escaped belong to a layer around the mail.
  return (
    SHOWS_QUOTED_PRINTABLE.test(text) &&
    (/=\r?\n/.test(text) || (/=3D|=[C-E][\dA-F]=[89AB]/.test(text) && !/=\\[rn]/.test(text)))
  );
}

export function undoBackslashes(escaped: string): Unescaped | undefined {
  return undo(BACKSLASHED, escaped);
}

export function undoQuotedPrintable(mail: string): Unescaped | undefined {
  return undo(QUOTED_PRINTABLE, mail);
}

/** Undoes one layer of the escapes of JSON, URLs, HTML and nginx's log, or a terminal's colours. Undefined if there is none. */
export function unescapeOnce(escaped: string): Unescaped | undefined {
  // Of these, only JSON leaves quotes as they are, so they show which was applied last.
  const [outer, inner] = escaped.includes('"') ? [BACKSLASHED, ENCODED] : [ENCODED, BACKSLASHED];
  return undo(outer, escaped) ?? undo(inner, escaped) ?? undo(COLOURS, escaped);
}

function undo(escapes: RegExp, escaped: string): Unescaped | undefined {
  const text = (escapes === ENCODED && decodedAsUrl(escaped)) || replaced(escapes, escaped);
  if (text.length === escaped.length) return undefined;
  // Most texts hold no secret, and then nothing needs to be located.
  let locate: Unescaped["locate"] | undefined;
  return {
    text,
    locate(span) {
      locate ??= locator(escapes, escaped);
      return locate(span);
    },
  };
}

/** The engine's own decoder is several times faster, and gives the same for a text that has only such escapes. */
function decodedAsUrl(escaped: string): string | undefined {
  if (BEYOND_URL_DECODER.test(escaped)) return undefined;
  try {
    return decodeURIComponent(escaped);
  } catch {
    // Its bytes are not UTF-8.
    return undefined;
  }
}

/** `replace` with a function would hold all the matches at once. */
function replaced(escapes: RegExp, escaped: string): string {
  let text = "";
  let parts: string[] = [];
  let copied = 0;
  eachMatch(escapes, escaped, ({ 0: sequence, index }, end) => {
    if (parts.push(escaped.slice(copied, index), characterOf(sequence)) >= MAX_PARTS) {
      text += parts.join("");
      parts = [];
    }
    copied = end;
  });
  return text + parts.join("") + escaped.slice(copied);
}

function characterOf(sequence: string): string {
  if (sequence[0] === "%" || sequence[3] === "=") return percentDecoded(sequence);
  if (sequence[0] === "\x1b") return "";
  const named = NAMED[sequence];
  if (named !== undefined) return named;
  if (sequence.length === 2) return sequence.charAt(1);
  const radix = /^&#\d/.test(sequence) ? 10 : 16;
  return String.fromCharCode(Number.parseInt(sequence.replace(/^(?:=|\\.|&#x?)/, ""), radix));
}

/** Unlike `decodeURIComponent`, this takes bytes that are not UTF-8. */
function percentDecoded(sequence: string): string {
  const byteAt = (at: number): number => Number.parseInt(sequence.slice(at + 1, at + 3), 16);
  let code = byteAt(0);
  if (sequence.length > "%00".length) code &= 0x1f;
  for (let at = "%00".length; at < sequence.length; at += "%00".length) code = (code << 6) | (byteAt(at) & 0x3f);
  return String.fromCharCode(code);
}

function locator(escapes: RegExp, escaped: string): Unescaped["locate"] {
  /** For each escape: the position after it in the new text, and by how much the old text is ahead from there on. */
  const positions: number[] = [];
  const shifts: number[] = [];
  let shift = 0;
  eachMatch(escapes, escaped, ({ 0: sequence }, end) => {
    shift += sequence.length - characterOf(sequence).length;
    positions.push(end - shift);
    shifts.push(shift);
  });
  const original = (position: number): number => {
    let [low, high] = [0, positions.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if ((positions[middle] as number) <= position) low = middle + 1;
      else high = middle;
    }
    return position + (shifts[low - 1] ?? 0);
  };
  return ({ start, end }) => ({ start: original(start), end: original(end) });
}
