/** A name, a separator and a value: queries, connection strings, headers, JSON, and PHP's dumps of arrays and objects. */
import { type Name, valueAfter } from "./assigned-values.ts";
import { hide, matchAt, type Search, type SecretFinder } from "./search.ts";
import { isSecretText } from "./secret-values.ts";
import { isRandomToken, mixesLettersAndDigits } from "./shapes.ts";
import { hideNextVersion } from "./values.ts";
import { IN_OTHER_SCRIPTS, type Kind, suggestsSecret } from "./vocabulary.ts";

/** Neither a URL's scheme nor a class before `::` is a name. */
const SEPARATOR_START = /[=：]|:(?!\/\/|:\w)|;(?=[siadO]:)/g;
const EMPHASIS = String.raw`(?:</?(?:b|strong|em|i|u|tt|a|span|code|br|font|label)\b[^<>]{0,128}>|\*\*(?!\*)|\x60|&nbsp;)`;
/** Each takes the space after it, where that cannot mean an empty value. */
const SEPARATORS = [
  // `print_r` and `var_dump` put a property's visibility after its name, and some values on the next line.
  /(?::(?:protected|"?[\w\\]{1,256}"?:private)\] ?)?=>(?:\s{1,256}(?=(?:array|string|int|object) ?\(|\(object|[\\"'])| ?)/,
  /(?<= )={1,3} {1,64}/,
  /={1,3}(?: {1,8}(?=["']|[^\s=]{0,32}\d[^\s=]{0,64}(?:\s|$)))?/,
  // In a mail, a label or its value is often bold.
  new RegExp(String.raw`[:：](?: ?${EMPHASIS}){1,4}[ \t]{0,8}(?=[^\s*])`),
  // Italics close right after the colon, and a value that stands out may have a line to itself.
  /:(?:\*|__) /,
  /[:：](?: ?<br ?\/?>)?[ \r]{0,2}\n\s{0,16}(?=[\w-]{0,32}(?:[A-Za-z]-?\d|\d[A-Za-z])[^\s:=]{0,64}(?:\r?\n|<|$))/,
  /：[ \t]{0,8}/,
  // LDIF.
  /:: /,
  /:(?![:\\]|\/\/)(?:\s{1,64}(?=")|[ \t]{0,64})/,
  // `serialize`.
  /(?<=");(?=[siadO]:\d)/,
];
const SEPARATOR = new RegExp(SEPARATORS.map(({ source }) => source).join("|"), "y");
const MAX_NAME_LENGTH = 64;
const MAX_GAP = 32;
/** French puts a space that does not break before a colon. */
const [SPACE, NO_BREAK_SPACE, NARROW_NO_BREAK_SPACE] = [0x20, 0xa0, 0x202f];
const HTML_SPACE = "&nbsp;";
/** The first character after the Latin, Greek and Cyrillic letters. */
const OTHER_SCRIPTS_START = 0x530;
const IN_NAME = characterTable(/[\w.%[\]\u00c0-\u052f-]/);
const CLOSES_NAME = characterTable(/["'`\]*]/);
const CLOSING_TAG = /<\/(?:b|strong|em|span)>$/;
/** In other scripts nothing shows where a word starts, so only the known names are looked for. */
const KNOWN_NAME = new RegExp(`(?:${IN_OTHER_SCRIPTS}|[Mm]ật khẩu)$`);
const LONGEST_KNOWN_NAME = 12;
const CLOSE_TAG = ">".charCodeAt(0);
/** These say little alone: `API key`, `card number`. */
const SECOND_WORD = /^(?:keys?|codes?|number|s?id|passe?|sandi|phrase)$/i;
/** What APIs call their key in a query. */
const QUERY_KEY =
  /^(?:[ast]k|api|(?:app|api|access)_?(?:id|code)|licen[cs]e|ticket|activation|invite|(?:oob|confirm(?:ation)?|invite|device)_?code)$/i;
const NEXT_WORD = /["']? ?(?::|=>) ?["']?(\w{1,512})(?![\w./-])/y;
const OAUTH_CODE = /^[\w%.~/-]{16}|&state=/;

export const ASSIGNMENTS: SecretFinder = { hints: ["=", ":", '";', "："], find: findAssignments };

function findAssignments(text: string, search: Search): void {
  for (let from = 0; ; ) {
    SEPARATOR_START.lastIndex = from;
    if (!SEPARATOR_START.test(text)) return;
    from = SEPARATOR_START.lastIndex;
    const name = nameBefore(text, from - 1);
    if (!name) continue;
    const kind = kindOfName(text, name, search);
    const separator = suggestsSecret(kind) && matchAt(SEPARATOR, text, from - 1)?.[0];
    if (!separator) continue;
    const start = from - 1 + separator.length;
    if (isRedacted(text, start, search.replacement)) continue;
    const value = valueAfter({ text, name, kind, separator, start }, search.replacement);
    if (!value || !isSecretText(kind, text.slice(value.start, value.end))) continue;
    from = hideNextVersion(text, hide(search, value.start, value.end), name.text, search);
  }
}

/** A second redaction must not take more: what showed where the value ended may be gone with it. */
function isRedacted(text: string, start: number, replacement: string): boolean {
  if (replacement === "" || !text.startsWith(replacement, start)) return false;
  return !/\w/.test(text.charAt(start + replacement.length));
}

function nameBefore(text: string, separator: number): Name | undefined {
  let end =
    text[separator - 1] === ";" && text.endsWith(HTML_SPACE, separator) ? separator - HTML_SPACE.length : separator;
  while (end > 0 && isSpace(text.charCodeAt(end - 1)) && separator - end < MAX_GAP) end--;
  const closed = end;
  while (end > 0 && CLOSES_NAME[text.charCodeAt(end - 1)] && closed - end < 2) end--;
  if (text.charCodeAt(end - 1) === CLOSE_TAG) {
    end -= CLOSING_TAG.exec(text.slice(Math.max(0, end - "</strong>".length), end))?.[0].length ?? 0;
  }
  let start = startOfWord(text, end);
  if (end - start < 2 && start > 0 && text.charCodeAt(start - 1) >= OTHER_SCRIPTS_START) {
    const name = KNOWN_NAME.exec(text.slice(Math.max(0, end - LONGEST_KNOWN_NAME), end))?.[0];
    if (name) start = end - name.length;
  }
  const isQuoted = end < closed && text[end] !== "*" && text[end] !== "<";
  return end - start < 2 ? undefined : { text: decoded(text.slice(start, end)), start, isQuoted };
}

function isSpace(code: number): boolean {
  return code === SPACE || code === NO_BREAK_SPACE || code === NARROW_NO_BREAK_SPACE;
}

/** `user%5Bpassword%5D` is read here, since in the next layer a `%26` in its value would seem to end that. */
function decoded(name: string): string {
  if (!name.includes("%")) return name;
  const bracketed = name.replace(/%5B/gi, "[").replace(/%5D/gi, "]");
  return bracketed.replace(/^.*%\w\w/, "");
}

function startOfWord(text: string, end: number): number {
  let start = end;
  while (end - start < MAX_NAME_LENGTH && start > 0 && IN_NAME[text.charCodeAt(start - 1)]) start--;
  return start;
}

function kindOfName(text: string, { text: name, start, isQuoted }: Name, { kindOf }: Search): Kind {
  const kind = kindOf(name);
  // The end of a path that is a key, as in `{"/oauth/token":3071}`.
  if (kind === "secret" && isQuoted && text[start - 1] === "/") return kindOf(`/${name}`);
  if (kind === "allowed" || kind === "secret") return kind;
  const before = text[start - 1];
  if ((before === "?" || before === "&") && QUERY_KEY.test(name)) return "possible";
  if (name.length > "number".length || !SECOND_WORD.test(name)) return kind;
  if (before === " ") {
    const first = name === "passe" ? start - "mot de ".length : startOfWord(text, start - 1);
    const both = kindOf(text.slice(Math.max(0, first), start + name.length));
    if (name === "pass") return both === "plain" ? both : kind;
    if (both === "possible" && isRandomToken(matchAt(NEXT_WORD, text, start + name.length)?.[1] ?? "")) return both;
    return both === "secret" || (both === "likely" && /^id$/i.test(name)) ? both : kind;
  }
  if (!/^[?&"'=]?$/.test(before ?? "")) return kind;
  // In a query, or at the start of one, these names are those of an API key, a session and OAuth's code.
  if (text[start + name.length] !== "=") {
    const value = name === "key" ? matchAt(NEXT_WORD, text, start + name.length)?.[1] : undefined;
    return value && isRandomToken(value) ? "possible" : kind;
  }
  const rest = text.slice(start + name.length + 1, start + MAX_NAME_LENGTH).split(/\s/, 1)[0] ?? "";
  if ((name === "key" || name === "sid") && mixesLettersAndDigits(rest.split("&", 1)[0] ?? "")) return "secret";
  return name === "code" && OAUTH_CODE.test(rest) ? "secret" : kind;
}

function characterTable(pattern: RegExp): Uint8Array {
  return Uint8Array.from({ length: OTHER_SCRIPTS_START }, (_, code) => Number(pattern.test(String.fromCharCode(code))));
}
