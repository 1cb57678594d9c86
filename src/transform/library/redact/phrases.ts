/** Secrets that a sentence, a heading or a scheme announces, with no `=` or `:` right after the name. */
import { CODE, hideInSentence, NAMES_CODE } from "./mentions.ts";
import { isErrorMessage, isProse } from "./prose.ts";
import { eachMatch, hide, matchAt, type Search, type SecretFinder } from "./search.ts";
import { isSlug, looksLikeSecret, looksRandom } from "./shapes.ts";
import { delimitedAt, hideValue } from "./values.ts";
import { anyOf, isLikely, type Kind, namesPassword } from "./vocabulary.ts";

const BEARER = /\b(bearer) {1,8}(?!bearer )([\w.~+/|-]{6,}=*)/gi;
const BASIC = /\bBasic ([A-Za-z\d+/]{8,}={0,2})/g;

/** How the names of secrets end. The short ones are hints only where a word ends, since so many words hold them. */
const LONG_ENDINGS =
  `password passwort passphrase passcode passwd secret senha contraseña wachtwoord kennwort hasło şifre
  clave parola heslo salasana lösenord adgangskode passord jelszó khẩu credentials signature
  пароль 密码 验证码 パスワード 認証コード 비밀번호 المرور`.split(/\s+/);
const SHORT_ENDINGS = "token key auth pass passe pw pwd otp pin code sandi".split(" ");
const NAME_ENDING = new RegExp(
  `(?:${[...LONG_ENDINGS, ...SHORT_ENDINGS].join("|")}|identified(?: with \\w{1,32})? by)(?![a-z\\d])`,
  "gi",
);
/** A colon and then a word is an assignment, which has a finder of its own. */
const AFTER_NAME = /[\s<*|是为は는]|__|'\]\s|:(?:[<*_]|\s{1,8}[<|`])/y;
const NAME_BEFORE = /(?<=(?:(mot de|[Mm]ật|كلمة|[\w-]{1,16}) )?(?<![\w-])([\w-]{0,48}))/y;
/** What may stand between a name and its value: spaces, the marks of Markdown and of tables, and tags. */
const MARKS = String.raw`(?:[\s*_\x60|:：.>=→–—-]|'\]|&nbsp;|<[^<>]{1,256}>){0,48}`;
const IS = anyOf(
  String.raw`is was ist lautet es est é è är er to adalah 是 为 は 는 (?:changed|set|reset|updated)\sto`,
);
/** `for mira is`, `temporaire :`, `(temporary)`, `changed from`. */
const LINK = new RegExp(
  String.raw`(?:(?: (?:for|of) [^\n,:]{1,40}?(?: is\b|(?=:))| \([^()\n]{1,24}\))|(?: (\p{L}{2,16}))??(?:(?: |(?=\p{Lo}))(${IS})(?![a-z\d])| ?:(?= )|( from) ))?`,
  "uy",
);
const GAP = new RegExp(`${MARKS}[([]?`, "y");
const NEXT_WORD = /["']?([^\s,;"'()<|`\]。，]{0,64}?)(?=\.?(?:$|[\s,;"'()<|`\]。，]|\*\*)|(?<=\S{64}))/y;
const NEXT_VERSION = /["'`]? (?:to|->|=>|→) /y;
/** A slug with a number that is no year may be a secret, after the name of a password or of a setting. */
const ODD_NUMBER = /(?<!\d)(?!20[0-3]\d)\d{3}/;
const SETTING = /[_-]|pass$|secret$/;
/** How clients sign in to Redis, SMTP, IMAP and FTP. */
const SIGN_IN_COMMAND =
  /\b(?:AUTH|LOGIN|PASS)(?:"? |\r\n\$\d{1,3}\r\n)(?!FAIL|SUCC|OK |\w{1,64}Test\b)(?:\S{1,64} (?="?[^\s"]{6}))?(?="?([^\s",;]{1,64}))/g;
const CODE_IN_OTHER_LANGUAGES =
  /(?:(?:c[oó]digo|[ck]ode|codice|код) (?:d[ei] )?(?:v[eé]rifi|segur|s[eé]curit|confirm|conferm|acc?es|подтвержд)|(?:bestätigungs|sicherheits|verifizierungs|einmal)code)[^\d\n]{1,32}(\d{4,8})\b/gi;
const CODE_FIRST =
  /\b(\d{4,8}) (?:(?:is|as) your (?:\w{1,24} ){0,3}(?:code|otp|pin|password)|(?<=(?:use|enter|code) \d{4,8} )to (?:verify|confirm|log ?in|sign in))\b/gi;
/** What a text message says to its reader, unless that is the code of something. */
const YOUR_CODE =
  /\b(?:your|this|tu|su|seu|ihr|dein|votre) (?!order|promo|discount|coupon|zip|post|track|book|ref|customer|error)(?:\w{1,16} )?c[oó]d(?:e|igo)(?: to [a-z ]{1,24})?(?: ?:| (?:is|es|é|est|ist|lautet):?)(?:[\s*]|<[^<>]{1,128}>){1,8}(\d{4,8})\b/gi;

export const PHRASES: readonly SecretFinder[] = [
  { hints: ["bearer ", "basic ", "auth ", 'auth"', "auth\r", "login ", "pass "], find: findAfterSchemes },
  {
    hints: [
      ...LONG_ENDINGS,
      ...SHORT_ENDINGS.flatMap((word) => [..." \t\n<*|"].map((end) => word + end)),
      "0 is y",
      "0 as y",
      "0 to ",
      "code:",
      "digo",
      "codice ",
      "kode ",
      "код ",
      "scode",
      "lcode",
      "identified ",
    ],
    find: findAfterNames,
  },
];

function findAfterSchemes(text: string, search: Search): void {
  eachMatch(BEARER, text, ({ 1: scheme = "", 2: token = "", index }, end) => {
    if (token !== "undefined" && !isProse(text, { text: scheme, start: index }, end - token.length))
      hide(search, end - token.length, end);
  });
  eachMatch(
    SIGN_IN_COMMAND,
    text,
    ({ 1: word = "" }, start) => looksLikeSecret(word) && hideValue(text, start, search),
  );
  eachMatch(BASIC, text, ({ 1: encoded = "" }, end) => {
    const decoded = Buffer.from(encoded, "base64").toString("latin1");
    if (decoded.includes(":") && !/[^ -~]/.test(decoded)) hide(search, end - encoded.length, end);
  });
}

function findAfterNames(text: string, search: Search): void {
  eachMatch(CODE_FIRST, text, ({ 1: code = "", index }) => hide(search, index, index + code.length));
  for (const pattern of [YOUR_CODE, CODE_IN_OTHER_LANGUAGES]) {
    eachMatch(pattern, text, ({ 1: code = "" }, end) => hide(search, end - code.length, end));
  }
  let sentenceEnd = 0;
  eachMatch(NAME_ENDING, text, ({ 0: ending, index }, nameEnd) => {
    if (!matchAt(AFTER_NAME, text, nameEnd)) return nameEnd;
    search.budget.spend(1);
    const { 1: wordBefore, 2: stem = "" } = matchAt(NAME_BEFORE, text, index) ?? [];
    const own = stem + ending;
    const name = wordBefore && search.kindOf(own) === "plain" ? `${wordBefore} ${own}` : own;
    const kind = /identified.* by$/i.test(name) ? "secret" : search.kindOf(name);
    const isNamed = kind === "secret" || /signature$/i.test(name);
    if (isNamed && nameEnd >= sentenceEnd) sentenceEnd = hideInSentence(text, name, nameEnd, search);
    return hideAnnounced(text, name, kind, nameEnd, search);
  });
}

/** Returns where the search goes on. */
function hideAnnounced(text: string, name: string, kind: Kind, nameEnd: number, search: Search): number {
  const isSure = kind === "secret" || /^(?:[Aa]uth|AUTH|pass)$/.test(name);
  if (!isSure && !isLikely(kind) && kind !== "possible") return nameEnd;
  const { 0: link = "", 1: extraWord, 2: verb, 3: from } = matchAt(LINK, text, nameEnd) ?? [];
  // The extra word may make it a fact, as in `Token id: 7f3a2b`.
  if (extraWord && !from && search.kindOf(`${name} ${extraWord}`) === "plain") return nameEnd;
  const gap = matchAt(GAP, text, nameEnd + link.length)?.[0] ?? "";
  const start = nameEnd + link.length + gap.length;
  if (start === nameEnd || /^\.\s/.test(gap) || text.startsWith(search.replacement, start - 1)) return nameEnd;

  const { 0: written = "", 1: word = "" } = matchAt(NEXT_WORD, text, start) ?? [];
  const isQuoted = written !== word;
  const isPassword = namesPassword(name);
  if (from) {
    if (!isSure || !(isQuoted || looksLikeSecret(word))) return nameEnd;
    const next = matchAt(NEXT_VERSION, text, (isQuoted && delimitedAt(text, start)?.end) || start + written.length);
    if (!next) return nameEnd;
    hideValue(text, start, search);
    return hideValue(text, next.index + next[0].length, search);
  }
  // In `Sent token to user7`, the word says where it went.
  if (
    verb === "to" &&
    !(isPassword && /\b(?:set|chang|reset|updat)/i.test(text.slice(Math.max(0, nameEnd - 48), nameEnd)))
  )
    return nameEnd;

  let isSecret: boolean;
  if (!isSure) isSecret = word.length >= 20 ? looksRandom(word) : isLikely(kind) && looksLikeSecret(word);
  // A parser's `unexpected token "}"` is no secret, nor is the name in `Secret "mail" not found`.
  else if (isQuoted && /^[ \t]$/.test(gap) && word !== "" && !/token|^(?:secret|pass)$/i.test(name)) isSecret = true;
  else if (CODE.test(word)) isSecret = NAMES_CODE.test(name) || (isPassword && verb !== undefined);
  else if (looksLikeSecret(word)) {
    const isShown = isPassword && (verb !== undefined || gap !== " ");
    isSecret = !isSlug(word) || isShown || ((isPassword || SETTING.test(name)) && ODD_NUMBER.test(word));
  } else isSecret = isPassword && verb !== undefined && endsAsCapitalised(text, name, nameEnd, start);
  if (!isSecret || isErrorMessage(text, start)) return nameEnd;
  return isQuoted || word.length >= 64 ? hideValue(text, start, search) : hide(search, start, start + word.length);
}

/** As in `Your password is Swordfish.` */
function endsAsCapitalised(text: string, name: string, nameEnd: number, start: number): boolean {
  const isLast = matchAt(/[A-Z][A-Za-z]{5,32}\.?(?:$|[\r\n<])/y, text, start) !== null;
  return isLast && !isProse(text, { text: name, start: nameEnd - name.length }, start);
}
