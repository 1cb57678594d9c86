/** How much of what follows a secret's name is its value. That depends on the syntax, which the separator shows. */
import { isErrorMessage, isProse } from "./prose.ts";
import { LINE_END, MESSAGE_END, matchAt, nextIndex, type TextRange } from "./search.ts";
import { isFilePath, isStandInAt, looksRandom, mixesLettersAndDigits } from "./shapes.ts";
import { delimitedAt, endOfBare } from "./values.ts";
import { isLikely, type Kind, namesPassword } from "./vocabulary.ts";

export interface Name {
  readonly text: string;
  readonly start: number;
  readonly isQuoted: boolean;
}

interface Assignment {
  readonly text: string;
  readonly name: Name;
  readonly kind: Kind;
  readonly separator: string;
  /** Where the separator ends. */
  readonly start: number;
}

/** No value, a type, an empty string, or one of SQL's ways to name another column. */
const NO_VALUE =
  /(?:null|true|false|bool\(\w{4,5}\)|undefined|\??(?:str|string|mixed|int)(?:\|null|!)?|await|''|""|\?)(?=$|[\s,;&)\]}"])|values\(`|[`"[]\w{1,64}[`"\]]\.[`"[]/iy;
/** A table's next cell or a tag, which the value comes after. */
const LAYOUT = /\| |<\/?[a-z]{1,8}[ >]/y;
const PLACEHOLDER = / = (?:[:@][a-z]\w{0,32}|\$\d{1,2})(?=$|[\s,)])/y;
const COUNT = /\d{1,5}(?:\.\d{1,3})?(?:m?s)?(?![\w.-])/y;
/** In source code the secret is the call's argument, unless that is a variable or the name of a setting. */
const CALL =
  /(?:[A-Z]\w{1,32}::)?[A-Za-z_]\w{1,32}\((?<![Aa]rray\()(?:(?=(\$|["'](?:[A-Z]+(?:_[A-Z\d]+)+|[a-z_]+(?:\.[a-z_]+)+)["']))|(?=["']))/y;
const GENERATED = /(?:(?:s:\d{1,3}:|string\(\d{1,3}\) )?"|')?([\w+/-]{1,512}={0,2})/y;
const PRINTED_CONTAINER = /(?:Array|[\w\\]{1,256} Object)\s{1,256}\(/y;
const PRINTED_END = new RegExp(String.raw` {1,64}\[[\w:\\-]{1,256}\] => | \)(?: |$)|${LINE_END}`, "g");
/** In a connection string, a value may hold spaces. */
const UP_TO_SEMICOLON = /[^;"\n=]{1,128}(?=;([A-Z][\w ]{1,32}=)?)/y;

/** A client may put the scheme before a token that has it already. */
const SCHEME = /(?:(?:basic|bearer|token|negotiate|ntlm|api-?key|bot|key)[ \t]{1,8}){1,2}/iy;
const OTHER_SCHEME = /[A-Z][\w-]{1,31} (?=[\w-]{1,32}=|\S{0,64}\d)/y;
const END_OF_LINE = new RegExp(LINE_END, "g");
const LAST_OF_COOKIES = new RegExp(String.raw`[^;,\s](?=\s|["'](?:[\s,}\]]|$)|\\[rn"])|[^](?=${MESSAGE_END})`, "g");
const FIRST_WORD = /[^\s,:]{0,64}/y;
/** `token:prune` is a command and `token:7` a cache key. */
const AFTER_NAMESPACE = /^(?:[a-z][a-zA-Z_-]*|\d{1,2})\W{0,8}$/;
const COMMAND_VERB =
  /^(?:remind|expire|rotate|prune|generate|re-?hash|check|notify|update|change|clear|clean|send|force|purge|sync|audit|reset|read|write|[a-z]+-[a-z])/;
const BEFORE_COMMAND = /(?:artisan|command|running|task|schedul|did you mean)[^\n=]*$/i;

export function valueAfter(assignment: Assignment, replacement: string): TextRange | undefined {
  const { text, name, kind, separator, start } = assignment;
  // A path, under which an application keeps a count.
  if (text[name.start - 1] === "/" && matchAt(COUNT, text, start)) return undefined;
  if (kind === "possible") {
    const [whole, word = ""] = matchAt(GENERATED, text, start) ?? [];
    return whole ? { start: start + whole.length - word.length, end: start + whole.length } : undefined;
  }
  if (matchAt(NO_VALUE, text, start) || matchAt(PLACEHOLDER, text, start - " = ".length)) return undefined;
  if (text.endsWith("] => ", start) && !matchAt(PRINTED_CONTAINER, text, start)) {
    return { start, end: nextIndex(PRINTED_END, text, start) };
  }

  const call = matchAt(CALL, text, start);
  if (call) return call[1] ? undefined : delimitedAt(text, start + call[0].length);

  const isArrow = separator.includes("=>");
  const isEquals = !isArrow && separator[0] === "=";
  const isLabel = !isArrow && /^[:：]/.test(separator) && !name.isQuoted;
  // A class, as in `Auth\InvalidToken: message`.
  if (isLabel && text[name.start - 1] === "\\" && /^[A-Z]/.test(name.text)) return undefined;

  const token = start + (matchAt(SCHEME, text, start)?.[0].length ?? 0);
  if (isStandInAt(text, token) || (isEquals && text[start] === '"' && isStandInAt(text, start + 1))) return undefined;
  if (isLabel && /authorization$/i.test(name.text)) {
    if (token > start && matchAt(NO_VALUE, text, token)) return undefined;
    if (token > start) return { start: token, end: endOfBare(text, token, replacement) };
    const hasScheme = matchAt(OTHER_SCHEME, text, start) && !isErrorMessage(text, start);
    if (hasScheme) return { start, end: nextIndex(END_OF_LINE, text, start) };
  }
  if (isLabel && (matchAt(LAYOUT, text, start) || isProse(text, name, token))) return undefined;

  const delimited = delimitedAt(text, start);
  if (delimited?.start === start) {
    // It may be a bare value that starts with a bracket.
    return isEquals || isLabel ? { start, end: endOfBare(text, delimited.end, replacement) } : delimited;
  }
  if (delimited) {
    const takesQuotes = isEquals && kind === "secret" && text[delimited.end] === text[start];
    const isPath = takesQuotes && isFilePath(text.slice(delimited.start, delimited.end));
    return takesQuotes && !isPath ? { start, end: delimited.end + 1 } : delimited;
  }

  if (isLabel) return labelledValue(assignment, token, replacement);
  const [listed, nextSetting] = (isEquals && matchAt(UP_TO_SEMICOLON, text, start)) || [];
  const followsSetting = /^[;"=]?$/.test(text.charAt(name.start - 1)) && !text.endsWith("&amp;", name.start);
  if (listed && (nextSetting || followsSetting)) return { start, end: start + listed.length };
  return { start: token, end: endOfBare(text, token, replacement) };
}

/** After `name:`, which is a header or a field, but as often a part of a sentence. `token` is past any scheme. */
function labelledValue(
  { text, name, kind, start }: Assignment,
  token: number,
  replacement: string,
): TextRange | undefined {
  const bare = (): TextRange => ({ start: token, end: endOfBare(text, token, replacement) });
  const word = matchAt(FIRST_WORD, text, token)?.[0] ?? "";
  if (isLikely(kind) && !mixesLettersAndDigits(word) && !looksRandom(word)) return undefined;
  const isPassword = namesPassword(name.text);
  if (text[start - 1] === ":") {
    const isPort = /[/@]/.test(text.charAt(name.start - 1)) && /^\d{1,5}\b/.test(word);
    const before = text.slice(Math.max(0, name.start - 48), name.start);
    const mayBeCommand = !isPassword || COMMAND_VERB.test(word) || BEFORE_COMMAND.test(before) || before.endsWith("|");
    if (isPort || (mayBeCommand && AFTER_NAMESPACE.test(word) && !looksRandom(word))) return undefined;
  }
  if (/cookie$|-signature$/i.test(name.text)) {
    return { start, end: Math.min(text.length, nextIndex(LAST_OF_COOKIES, text, start) + 1) };
  }
  const startsLine = /(?:^|\n) {0,8}$/.test(text.slice(Math.max(0, name.start - 9), name.start));
  return isPassword && startsLine ? { start, end: nextIndex(END_OF_LINE, text, start) } : bare();
}
