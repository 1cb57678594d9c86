/** A secret's name that is itself a value, with the secret beside it: `{name, value}` pairs, and a call's arguments. */
import { eachMatch, hide, matchAt, type Search, type SecretFinder } from "./search.ts";
import { looksLikeSecret, mixesLettersAndDigits } from "./shapes.ts";
import { delimitedAt, endOfBare, hideQuoted, hideUnder } from "./values.ts";
import { LABEL_WORDS, suggestsSecret, VALUE_KEY } from "./vocabulary.ts";

/** As JSON, PHP's dumps, YAML, logfmt and XML's attributes write it. */
const SEPARATOR = String.raw`(?:["'\]] ?(?::|=>) ?|=|: )`;
const LABEL_MEMBER = new RegExp(
  String.raw`(?:${LABEL_WORDS.join("|")})${SEPARATOR}["']?([\w.[\]/-]{2,64})(?=["'\s,])`,
  "gi",
);
const VALUE_MEMBER = new RegExp(`(?<=["'[ ])${VALUE_KEY}${SEPARATOR}`, "gi");
/** How far from the name its values are looked for. */
const MAX_RECORD_LENGTH = 512;
const RECORD_EDGE = /[{}<>](?<!=>)|[()](?=\s|$)|\] ?, ?\[|\n(?![ \t])|\n {1,64}- /g;

/** `define('NAME', 'value')`, and the like. */
const ARGUMENT_PAIR = /\(\s{0,16}(?:["']([\w.-]{2,64})["']|\$\w{1,32}, ?([A-Z_]{2,64})) ?,\s{0,16}(?=["'])/g;
const SETTER = /(?:define|env|set\w{0,16}|put|header|where|config) ?$/i;
/** `setPassword('value')`. */
const NAMED_SETTER = /\b(?:set|with)([A-Z]\w{1,32})\((?=["'])/g;
/** Functions that are given a secret, as source code or a trace shows them. */
const SIGN_IN_CALL =
  /(?:PDO|PDO::__construct|mysqli|connect|login|auth|attempt|_bind|Hash::\w{4,5}|crypt\w{0,12}|hmac|hash_equals|JWT::\w{6}|Client|Connection|Credentials|password(?:_hash|_verify)?)\(/gi;
const NEXT_ARGUMENT = /[^"'\n;]{0,64}?(["'])([^"'\n]{0,128})\1(?= ?[,)\]])/y;
const MAX_ARGUMENTS = 6;

export const PAIRS: readonly SecretFinder[] = [
  { hints: LABEL_WORDS.flatMap((word) => [..."\"'=]:"].map((end) => word.slice(-3) + end)), find: findInRecords },
  { hints: ["('", '("', "( '", '( "', "')", '")', ", '", '(["', "(['", "(\n", "(\r"], find: findInCalls },
];

function findInRecords(text: string, search: Search): void {
  let searched = 0;
  eachMatch(LABEL_MEMBER, text, ({ 1: name = "", index }, labelEnd) => {
    if (!suggestsSecret(search.kindOf(name))) return labelEnd;
    const before = text.slice(Math.max(searched, index - MAX_RECORD_LENGTH), index);
    const offset = index - (before.split(RECORD_EDGE).at(-1) as string).length;
    const record = text.slice(offset, labelEnd + MAX_RECORD_LENGTH);
    let end = labelEnd;
    for (let from = 0; matchAt(VALUE_MEMBER, record, from); ) {
      const start = offset + VALUE_MEMBER.lastIndex;
      if (start > end && matchAt(RECORD_EDGE, text.slice(end, start), 0)) break;
      const bareEnd = (): number => endOfBare(text, start, search.replacement);
      const reached = text.startsWith("null", start)
        ? start
        : (hideQuoted(name, text, search, start) ?? hideUnder(name, text, search, start, bareEnd));
      end = Math.max(end, reached);
      from = reached - offset;
    }
    searched = end;
    return end;
  });
}

function findInCalls(text: string, search: Search): void {
  eachMatch(ARGUMENT_PAIR, text, ({ 1: quoted, 2: constant = "", index }, start) => {
    const name = quoted ?? constant;
    const value = suggestsSecret(search.kindOf(name)) ? delimitedAt(text, start) : undefined;
    if (!value) return start;
    const written = text.slice(value.start, value.end);
    const isSet = SETTER.test(text.slice(Math.max(0, index - 20), index)) && /\w/.test(written);
    // WordPress's keys and salts hold any character.
    if (isSet && /_(?:KEY|SALT)$/.test(name) && written.length >= 16) return hide(search, value.start, value.end);
    // In `only('password', 'email')` the second argument is one more name.
    const isValue = isSet || mixesLettersAndDigits(written);
    return isValue ? hideUnder(name, text, search, value.start, () => value.end) : value.end;
  });
  eachMatch(NAMED_SETTER, text, ({ 1: name = "" }, start) => hideQuoted(name, text, search, start));
  eachMatch(SIGN_IN_CALL, text, ({ 0: call }, start) => {
    let end = start;
    for (let count = 0; count < MAX_ARGUMENTS && text[end] !== ")"; count++) {
      const argument = matchAt(NEXT_ARGUMENT, text, end)?.[2];
      if (argument === undefined) break;
      end = NEXT_ARGUMENT.lastIndex;
      const isHost = count === 0 && /^connect/i.test(call);
      if (!isHost && looksLikeSecret(argument)) hide(search, end - 1 - argument.length, end - 1);
    }
    return end;
  });
}
