/** A PHP trace does not say what an argument is for, so every string among them is removed. */
import { eachMatch, hide, matchAt, nextIndex, type Search, type SecretFinder } from "./search.ts";
import { delimitedAt } from "./values.ts";

/** Up to the bracket that opens the arguments, as PHP, Xdebug, Symfony and its console write it. */
const CALL =
  /(?:(?:\(\d{1,9}\)|\[internal function\]):|PHP {1,4}\d{1,4}\.|#\d{1,6} ?(?= [\w\\]{1,256}(?:->|::|\('))|(?:\bat|\n)(?= [\w\\]{1,256}(?:->|::))) ([^\s(]{1,512})\(/g;
/** Their argument is a file or a method, which belongs to the frame. */
const HARMLESS_CALL = /^(?:require|include)(?:_once)?$|->callAction$/;
const NEXT_STRING = /'|\n|\\n| #\d/g;
/** PHP does not escape a quote, so only what follows shows that it closes the string. */
const STRING_END =
  /'(?=, (?:['\d$-]|Array|Object\(|NULL|true|false|Resource|[\w\\]{1,256}:)|\)(?:[\s"\\]|$))|\n(?:#\d|\[|PHP )/g;

/** Up to PHP 8.0, `debug_print_backtrace` puts no quotes around a string. */
const BARE_ARGUMENTS = /#\d{1,6} {1,2}([^\s(]{1,512})\((?=([^'\n]{1,1024}?)\) called at \[)/g;

/** Collision, which prints Artisan's errors, puts a call on the line after its place. */
const CONSOLE_CALL = /(?:\.php|\[internal\]):\d{1,9} {0,8}[\r\n]{1,4}[ \t]{1,32}([\w\\:>{}-]{1,512})\(/g;
const NEXT_CONSOLE_STRING = /["\n]/g;
const CONSOLE_STRING_END = /"(?=, |\]{0,8}\)\s{0,8}$|\]{1,8}, )|$/gm;
/** A frame of `getTrace()` as JSON, which is how builtin:laravel-ecs writes it into `error.stack_trace`. */
const JSON_ARGUMENTS = /"args": ?(?=[[{])/g;
const NEXT_JSON_ITEM = /["[\]{}]/g;

export const TRACE_ARGUMENTS: readonly SecretFinder[] = [
  { hints: ["'", ") called at"], find: findTraceArguments },
  { hints: ['("', ', "', '["'], find: findConsoleArguments },
  { hints: ['"args"'], find: findJsonArguments },
];

function findConsoleArguments(text: string, search: Search): void {
  eachMatch(CONSOLE_CALL, text, ({ 1: callee = "" }, start) => {
    if (HARMLESS_CALL.test(callee)) return start;
    for (let from = start; ; ) {
      const next = nextIndex(NEXT_CONSOLE_STRING, text, from);
      if (text[next] !== '"') return next;
      const end = hide(search, next + 1, nextIndex(CONSOLE_STRING_END, text, next + 1));
      if (text[end] !== '"') return end;
      from = end + 1;
    }
  });
}

/** The strings of an object inside an argument have names, and are judged by those. */
function findJsonArguments(text: string, search: Search): void {
  if (!text.includes('"function"')) return;
  eachMatch(JSON_ARGUMENTS, text, (_, start) => {
    for (let at = nextIndex(NEXT_JSON_ITEM, text, start + 1); at < text.length; ) {
      const item = delimitedAt(text, at);
      if (!item) return at;
      const isString = text[at] === '"';
      if (isString && text[item.end + 1] !== ":") hide(search, item.start, item.end);
      at = nextIndex(NEXT_JSON_ITEM, text, item.end + Number(isString));
    }
    return text.length;
  });
}

function findTraceArguments(text: string, search: Search): void {
  eachMatch(BARE_ARGUMENTS, text, ({ 1: callee = "", 2: list = "" }, start) =>
    HARMLESS_CALL.test(callee) ? start : hide(search, start, start + list.length),
  );
  eachMatch(CALL, text, ({ 1: callee = "" }, start) => {
    if (HARMLESS_CALL.test(callee)) return start;
    for (let from = start; ; ) {
      const next = matchAt(NEXT_STRING, text, from);
      if (next?.[0] !== "'") return next?.index ?? text.length;
      const end = hide(search, next.index + 1, nextIndex(STRING_END, text, next.index + 1));
      if (!text.startsWith("',", end)) return end;
      from = end + 1;
    }
  });
}
