/** Tells `Failed to get token: Connection refused` from `token: hunter2`. */
import { matchAt } from "./search.ts";
import { STATUS } from "./secret-values.ts";
import { FILE_PATH, isSlug, looksLikeSecret } from "./shapes.ts";
import { anyOf, namesPassword } from "./vocabulary.ts";

const WORD_END = String.raw`\b(?![\w@#$%&*+=/-]|[!.]\S)`;
const COMMON_WORD = new RegExp(
  anyOf(String.raw`${STATUS} not the an? this too must user denied granted unauthori[sz]ed unauthenticated forbidden wrong incorrect
    reset sent changed updated error connection could cannot unable timeout tokens? auth[a-z]{0,12} scheme header
    credentials bearer(?!\s\S) configured same bcrypt argon2(?:id|i)?`) + WORD_END,
  "iy",
);
/** What has happened to a token: `renewed`, `Declined`. */
const PARTICIPLE = new RegExp(`[A-Za-z][a-z]{2,12}(?:ed|ing)${WORD_END}`, "y");
/** How the messages of PHP, its libraries and OAuth begin, whatever stands before them. */
const ERROR_START = new RegExp(
  anyOf(String.raw`SQLSTATE\[ cURL\s \\?[A-Z]\w{1,64}\\{1,2}[A-Z]\w{1,64}[\\:\s] \\?[A-Z]\w{1,64}\\{1,2}\w{0,64}(?:Exception|Error)\b
    [A-Z][A-Za-z_]{1,64}(?:Exception|Error)\b [a-z_\d]{3,64}\((?:\)|[^\s()]{1,256}\):) [A-Z]\w{1,64}::\w HTTP[/\s]\d
    [45]\d\d\s(?:Bad|Un|Forb|Not|Too|Internal|Service|Gateway) E(?:CONN|TIMED|NO|ACCES)[A-Z]{0,12}\b error:[\dA-F]{8}:
    (?:invalid|unauthorized|unsupported|expired|access|server|insufficient|temporarily)_[a-z_]{4,24}${WORD_END}
    ${FILE_PATH}(?![\w+=])`),
  "y",
);

const FAILURE = new RegExp(
  anyOf(String.raw`fail error unable cannot can't could\s?n exception problem refus reject went\swrong erro falh fall[oó]
    no\sse\s n[aã]o\sfoi erreur [eé]chec impossib fehl konnte gagal kesalahan hata b[lł][aą]d nie\s chyba fout mislukt
    kunde\sinte misslyck virhe hiba eroare l[oỗ]i\s không\sthể ошибк не\sудалось помилк σφάλμα فشل خطأ 失败 失敗 错误 无法
    エラー 실패 오류`),
  "i",
);
/** After these comes the secret itself, even in a sentence about a failure. */
const INTRODUCES_VALUE =
  /\b(?:with|using|(?<!went )wrong|incorrect|tried|entered|con|com|avec|mit|dengan)\s(?!the\s)(?:\w{1,12}\s)?$/i;
/** The name is the last word of a sentence or of a method's name, and so is no field. */
const GOES_ON = /(?:\p{L} ?|::|@|->)$/u;
const METHOD = /^(?:get|set|send|reset|refresh|update|change|verify|create|fetch|generate|validate|check)[A-Z]/;
const CLAUSE_LENGTH = 96;

const WORD = String.raw`(?:\p{Lu}?[\p{Ll}\p{M}'’]{1,24}|\p{Lu}{2,12})`;
const TWO_WORDS = new RegExp(
  String.raw`["'[(]?(?:${WORD}(?:-${WORD})?[,:\]]? [\p{L}\d"'$\x60[(]|[\p{Lo}\p{Lm}]{2}[\p{Lo}\p{Lm}\p{M} ]{2})`,
  "uy",
);
/** The first word stands alone, as in `swordfish for user 7`, or is quoted. */
const ENDS_AFTER_WORD =
  /["']|[a-z]{1,20} (?:is|was) |[^\s,]{1,20}(?:,| (?:for|from|and|at) | (?!error)\w{1,16}[:=]| \(| \d(?!\d{0,4} [a-z]))/y;
/** A sentence has short words too. */
const PASSPHRASE = /[a-z]{4,12}(?: [a-z]{4,12}(?<!ed)){1,11}(?=$|[\r\n,"])/y;
/** An error's code and then its text, or a name in code. */
const CODED_CAUSE =
  /(?:\[[\w ]{1,12}\]|[A-Z]{2,8}-?\d{2,8}:|\d{3,5}(?= [A-Z][a-z]+ )|[a-z]{2,16}(?:_[a-z]{2,16}){1,5}:) \p{L}|(?:[A-Z]{2,16}(?:_[A-Z]{2,16}){1,5}|passwords\.[a-z]{4,12})(?=[.,:]?(?:[\s"\\]|$))|arn:aws:|<(?:!DOCTYPE|html|\?xml)|\{\s{0,8}"(?:errors?|message|msg|code|status\w{0,5}|success|detail|fault|title|type)"/uy;
/** An address that could not be reached. What is secret in it has finders of its own. */
const URL_START = /(?:https?|tcp|tls|ssl):\/\//y;
const LENGTH_UNIT = anyOf("char car[aá]c?t zeichen символ знак karakter tekens tecken znak d[ií]git ký");
/** A count and what it counts, or a sentence in a script without spaces. No secret starts so. */
const REMARK = new RegExp(
  anyOf(String.raw`\d{1,2}(?:$|[,.)]?\s) \d{1,5}\s(?:sec|min|hour|day|byte|[a-z]{3,12}ed\b) \d{1,6}(?:\.\d\d|/\d{1,3})(?:$|\s) (?:\p{L}{1,16}\s){1,6}\d{1,3}\s${LENGTH_UNIT}
    \d{0,2}\p{Lo}[\p{Lo}\p{Lm}\p{M}\s]{4}(?![^\s、。，]{0,32}[A-Za-z]) [^\p{L}\d\s"']{1,2}(?:$|\sin\s|\sat\s)`),
  "iuy",
);
/** The next field of the line, as in `Forgot password: user_id=7`. */
const NEXT_FIELD = /[a-z][a-z_]{1,24}=[\w"']/y;
/** What a validator says of a field: `does not match`, `campo obrigatório`. */
const VALIDATION = new RegExp(
  anyOf(String.raw`(?:is|does|should|may|has|field|darf|muss|doit|deve|debe)\s\p{L}{1,16}(?:\s\p{L}|$)
    (?:\p{L}{1,16}\s){0,3}(?:required|ob{1,2}r?l?igat|verplicht|wymagan|обязател|erforderlich|zorunlu|wajib)`),
  "iuy",
);
/** A cause that starts with a code or a name, or is one: `S3 bucket missing`, `users.pin cannot be null`, `AccessDenied`. */
const NAMED_CAUSE = new RegExp(
  anyOf(String.raw`(?:[A-Z]\d{1,5}|x509):?\s[a-z]{3} "?[a-z]{2,16}[._][a-z_.]{2,32}"?\s(?:is|cannot|must)\s
    [a-z_/-]{0,24}(?:denied|not_?found|invalid|failed|timeout|deadlock|too_|weak[_-]|missing|forbidden)[a-z_-]{0,24}${WORD_END}`),
  "iy",
);
const ERROR_NAME = new RegExp(`[a-z]{2,16}(?:_[a-z]{2,16}){1,5}${WORD_END}`, "y");
/** Of HTTP or SMTP. */
const STATUS_CODE = /[[(]?[45][0-5]\d[\])]?(?=-\d\.|[.,:]?(?:[\s"\\]|$))/y;
const FIRST_WORD = /["'([]?([^\s"',)\]]{0,64})/y;
/** A one-time code, or letters too many for a word. */
const PLAIN_TOKEN = /^(?:\d[\d -]{3,}|[A-Za-z]{16,})\.?$|^[[{]|^$/;
const CAMEL_CASE = /^[A-Z]?[a-z]{2,12}(?:[A-Z][a-z]{1,12}){1,6}\.?$/;

/** Whether what starts here, after `name: `, goes on with the sentence instead of giving the secret. */
export function isProse(text: string, name: { readonly text: string; readonly start: number }, start: number): boolean {
  const startsWith = (pattern: RegExp): boolean => matchAt(pattern, text, start) !== null;
  if ([COMMON_WORD, REMARK, VALIDATION].some(startsWith) || isErrorMessage(text, start)) return true;
  const isPassword = namesPassword(name.text);
  const isShortCode = /cv[vc]|pin$/i.test(name.text);
  const isChosen = isPassword || isShortCode || /secret$/i.test(name.text);
  if (!isPassword && startsWith(PARTICIPLE)) return true;
  const isPlainWord = !isPassword && /^[A-Z]?[a-z]+$/.test(name.text);
  if (isPlainWord && /\w/.test(text.charAt(start)) && startsWith(TWO_WORDS)) return true;

  const clause = clauseBefore(text, name.start);
  if (INTRODUCES_VALUE.test(clause)) return false;
  if (GOES_ON.test(clause) && startsWith(NEXT_FIELD) && !/cookie|signature|auth/i.test(name.text)) return true;
  const firstWord = matchAt(FIRST_WORD, text, start)?.[1] ?? "";
  // A sentence gives a cookie's name more often than its value.
  if (/^cookie$/i.test(name.text) && /\p{L} $/u.test(clause) && /^[A-Za-z_-]{1,24}\.?$/.test(firstWord)) return true;
  const isSentence = startsWith(TWO_WORDS) && !startsWith(ENDS_AFTER_WORD);
  if (!FAILURE.test(clause)) {
    if (!GOES_ON.test(clause) && !METHOD.test(name.text)) return false;
    return (isSentence && (!isPassword || !startsWith(PASSPHRASE))) || (!isChosen && startsWith(ERROR_NAME));
  }
  if (isSentence || [CODED_CAUSE, NAMED_CAUSE, URL_START].some(startsWith)) return true;
  if (!isShortCode && startsWith(STATUS_CODE)) return true;
  // A person chooses a password, so any one word may be one.
  return !isChosen && !looksLikeToken(firstWord);
}

function looksLikeToken(word: string): boolean {
  if (CAMEL_CASE.test(word) || isSlug(word)) return false;
  return PLAIN_TOKEN.test(word) || looksLikeSecret(word.replace(/[.:]$/, "")) || /^[\w|:.=+/-]{32}/.test(word);
}

export function isErrorMessage(text: string, start: number): boolean {
  return matchAt(ERROR_START, text, start) !== null;
}

function clauseBefore(text: string, end: number): string {
  const before = text.slice(Math.max(0, end - CLAUSE_LENGTH), end);
  return before.split(/[\n,;"{]|(?<!:):(?!:)|\. /).at(-1) as string;
}
