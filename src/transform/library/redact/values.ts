/** Where a value that follows a name ends, in the syntaxes of JSON and of PHP's dumps. */
import { hide, MESSAGE_END, matchAt, nextIndex, type Search, type TextRange } from "./search.ts";
import { isSecretText } from "./secret-values.ts";
import { isStandInAt, looksLikeSecret } from "./shapes.ts";
import { namesPassword, suggestsSecret } from "./vocabulary.ts";

/** A quote in the middle of a word is one that nobody escaped. */
const IN_QUOTES = new RegExp(String.raw`\\[^]|''|["'](?![A-Za-z\d])|${MESSAGE_END}`, "g");
/** Punctuation ends a value only where it does not look like a part of a password. */
const BARE_END =
  /\s|[&;,](?:\s|$|["']|amp;|[\w%.[\] -]{1,64}[=:])|["'`)\]}](?![\w!@#$%^*])|<[/a-z]{2}[a-z]{0,16}[ />]|[、。，]|\\[rn"]/g;

/** print_r closes with a line that is indented as the opening one is. */
const PRINT_R_OPENING = /(?:Array|[\w\\]{1,256} Object)\r?(\n {0,256})\(/y;
/** JSON, `var_export`, `var_dump`, `serialize`, Symfony's dumper, and `print_r` on one line. */
const OPENING =
  /[[{]|(?:\(object\) |[\w\\]{1,256}::__set_state\()?[Aa]rray {0,64}\((?!\d{1,9}\) \{)|(?:array|object\([\w\\]{1,256}\)#\d{1,9} )\(\d{1,9}\) \{|(?:a|O:\d{1,4}:"[\w\\]{1,256}"):\d{1,9}:\{|array:\d{1,9} \[/y;
/** Neither escapes a quote. */
const COUNTED_STRING = /s:\d{1,9}:"|string\(\d{1,9}\) "/y;
const IN_BRACKETS = new RegExp(String.raw`([[{(])|([\]})])|(["']|${COUNTED_STRING.source})|${MESSAGE_END}`, "g");
const SERIALIZED_END = new RegExp(String.raw`";(?:[sibdaOE]:|N;|\}|$)|${MESSAGE_END}`, "g");
const DUMPED_END = new RegExp(String.raw`"(?:\r?\n| +[[}]|$)|${MESSAGE_END}`, "g");
const NEXT_VERSION = /["']? (?:(?:->|=>|→|\/) )?(?=["']?([^\s"'\]]{1,64}))/y;
const TYPED_NUMBER = /([id]:|int\(|float\()[\d.-]{1,32}(?=[;)])/y;

/** A replacement that is there already is passed over whole, so that a second redaction changes nothing. */
export function endOfBare(text: string, start: number, replacement: string): number {
  return nextIndex(BARE_END, text, text.startsWith(replacement, start) ? start + replacement.length : start);
}

/** Hides the quoted or bare word that starts here, and returns where it ends. */
export function hideValue(text: string, start: number, search: Search): number {
  const value = text[start] === '"' || text[start] === "'" ? delimitedAt(text, start) : undefined;
  if (isStandInAt(text, value?.start ?? start)) return start;
  return hide(search, value?.start ?? start, value?.end ?? endOfBare(text, start, search.replacement));
}

/** Hides the second secret of `old -> new` or `user / password`, or the rest of a password with a space, given where the first ends. Returns where the search goes on. */
export function hideNextVersion(text: string, end: number, name: string, search: Search): number {
  const { 0: arrow = "", 1: word = "" } = matchAt(NEXT_VERSION, text, end) ?? [];
  const isLinked = /[>→/]/.test(arrow) || (arrow === " " && namesPassword(name));
  return isLinked && looksLikeSecret(word) ? hideValue(text, end + arrow.length, search) : end;
}

/** The inside of the string, or the whole of the list or object, that starts here. Undefined for a bare value. */
export function delimitedAt(text: string, start: number): TextRange | undefined {
  if (text[start] === '"' || text[start] === "'") return { start: start + 1, end: endOfQuoted(text, start) };
  const counted = matchAt(COUNTED_STRING, text, start)?.[0];
  if (counted) {
    const inside = start + counted.length;
    return { start: inside, end: nextIndex(counted[1] === ":" ? SERIALIZED_END : DUMPED_END, text, inside) };
  }
  const [number, type = ""] = matchAt(TYPED_NUMBER, text, start) ?? [];
  if (number) return { start: start + type.length, end: start + number.length };
  const margin = matchAt(PRINT_R_OPENING, text, start)?.[1];
  if (margin) {
    const closing = text.indexOf(`${margin})`, start);
    return { start, end: closing === -1 ? text.length : closing + margin.length + 1 };
  }
  const opening = matchAt(OPENING, text, start)?.[0];
  return opening ? { start, end: endOfBrackets(text, start + opening.length) } : undefined;
}

/** Where the closing quote is. A string that was cut short ends with the message. */
function endOfQuoted(text: string, opening: number): number {
  for (let from = opening + 1; ; from = IN_QUOTES.lastIndex) {
    const match = matchAt(IN_QUOTES, text, from);
    if (!match) return text.length;
    if (match[0] === text[opening] || match[0].length > 2) return match.index;
  }
}

function endOfBrackets(text: string, inside: number): number {
  let from = inside;
  for (let depth = 1; depth > 0; ) {
    const match = matchAt(IN_BRACKETS, text, from);
    if (!match) return text.length;
    const { 1: opening, 2: closing, 3: quote, index } = match;
    from = index + 1;
    if (opening) depth++;
    else if (closing) depth--;
    else if (!quote) return index;
    else if (quote !== "'" || !/\w/.test(text.charAt(index - 1))) {
      const { end } = delimitedAt(text, index) as TextRange;
      if (text[end] !== quote.at(-1)) return end;
      from = end + 1;
    }
  }
  return from;
}

/** Hides a value if its name makes it a secret, and returns where the search goes on. */
export function hideUnder(name: string, text: string, search: Search, start: number, findEnd: () => number): number {
  const kind = search.kindOf(name);
  if (!suggestsSecret(kind)) return start;
  const end = findEnd();
  return isSecretText(kind, text.slice(start, end)) ? hide(search, start, end) : end;
}

/** The same for a string, a list or an object. Undefined for a bare value. */
export function hideQuoted(name: string, text: string, search: Search, start: number): number | undefined {
  const value = suggestsSecret(search.kindOf(name)) ? delimitedAt(text, start) : undefined;
  return value && hideUnder(name, text, search, value.start, () => value.end);
}
