/** What a word's own letters say of it, whatever stands beside it. */
import { anyOf } from "./vocabulary.ts";

/** Base64 may start with a slash too, but hardly with a directory's name in small letters. */
const ROOT = anyOf(String.raw`(?:file://)?/(?:[a-z]{2,16}\d?|Users)(?=/) (?:~|\.\.?|storage)(?=/) [A-Z]:(?=\\)
  /(?:app|srv|root|tmp|code|workspace|data|opt|home|var|www|mnt)\b`);
const FILE_NAME = String.raw`(?:[a-z\d]{2,5}://)?[\w./-]{1,256}\.(?:key|pem|p8|p12|pfx|ppk|crt|json|txt|png|jpg|svg)\b`;
export const FILE_PATH = String.raw`(?:${ROOT}(?:[/\\][\w./\\@-]*)?|${FILE_NAME})`;
const IS_FILE_PATH = new RegExp(`^${FILE_PATH}$`);

const ALGORITHM =
  anyOf(`(?:hmac|scram|cram|digest)?-?(?:sha|md) x?oauth argon [bs]crypt pbkdf blake ripemd keccak aes rsa
  chacha secp pkcs base utf erc bep trc ntlm tls ssl saml http socks kerberos krb fido wpa ldap uuid api`);
/** The names of algorithms and protocols, versions, and amounts with their units. */
const TECHNICAL_TERM = new RegExp(
  `^${anyOf(String.raw`${ALGORITHM}[-#v]?\d{1,4}(?:[._-]?(?:[a-z]{1,9}\d{0,3}|\d{1,3}))?(?:-[a-z]{3})? [hrep]s\d{3}
    (?:ed|x)(?:25519|448)(?:-sk)? x\.?509 802\.1x caching_sha2_password v\d+(?:\.\d+)*(?:(?:alpha|beta)\d?)?
    \d+(?:\.\d+)?-?(?:ms|s|sec|seconds?|min|minutes?|h|hours?|days?|bits?|bytes?|chars?|digits?)`)}[.:]?$`,
  "i",
);
/** Words and short numbers with something between them, or a word and a year. */
const SLUG_PART = String.raw`(?:[a-z]{2,16}\d{0,2}|[a-z]\d?|\d{1,4}|2fa)`;
const SLUG = new RegExp(String.raw`^(?:${SLUG_PART}(?:[-_.]${SLUG_PART}){1,12}|[a-z]{3,16}20\d\d)$`);
const SYMBOL_IN_WORD = /[A-Za-z\d][!#$%^*+~]+[A-Za-z\d]/;

/** What code, a template or a usage line has in place of a value: a variable, a placeholder, a mask or a parser's name for it. */
const STAND_IN =
  anyOf(String.raw`\$\{[A-Za-z_][\w.]{1,64}\} \$?\{\{[\s$][^{}\n]{1,128}\}\} \{\{?\$?[a-z][A-Za-z_]{1,32}\}\}?
  <[A-Za-z][A-Za-z_\s-]{1,32}> %env\([\w:]{1,64}\)% \$[A-Z]{2,16}(?:_[A-Z]{2,16}){1,6} (?:[a-z]{2,8}_){0,2}\*{3,64}(?:\s\*{4}){0,3}(?:\s?\d{4})? [xX]{4,16}
  [[(](?:hidden|masked|[Ff]iltered|FILTERED|HIDDEN|redacted|empty|none|not\sset)[\])] Str::\w{4,16}\(\d{0,3}\)
  (?:this|self|form|user|data|req(?:uest)?|res(?:ponse)?|config|process\.env)(?:\.[A-Za-z_]{1,32}){1,3} T_[A-Z_]{2,32}
  \$(?:[A-Za-z]{0,16}(?:[Pp]ass(?:word)?|[Tt]oken|[Ss]ecret|[Kk]ey)|TOKEN|PASSWORD)
  \$(?:[a-z]{1,32}(?:->[A-Za-z_]{2,32}){1,4}(?:\([a-z_'".]{0,64}\)(?:->[A-Za-z]{2,32})?)?|[A-Za-z_]{2,32}\[["'][A-Za-z_]{1,64}["']\])`);
const STAND_IN_HERE = new RegExp(String.raw`${STAND_IN}(?=$|[\s"',;&)\]<\x60\\]|\.(?:\s|$))`, "y");

export function isStandInAt(text: string, start: number): boolean {
  STAND_IN_HERE.lastIndex = start;
  return STAND_IN_HERE.test(text);
}

export function isStandIn(text: string): boolean {
  return isStandInAt(text, 0) && STAND_IN_HERE.lastIndex === text.length;
}

export function isFilePath(text: string): boolean {
  return IS_FILE_PATH.test(text.replaceAll("\\/", "/"));
}

/** As a person names a page or a thing: `getting-started-2026`, `s3-backup`. A password may be one too. */
export function isSlug(text: string): boolean {
  return SLUG.test(text);
}

export function isTechnicalTerm(text: string): boolean {
  return TECHNICAL_TERM.test(text);
}

/** Neither a word, nor a number, nor a term such as `sha256`. */
export function mixesLettersAndDigits(text: string): boolean {
  return text.length >= 6 && /\d/.test(text) && /[a-z]/i.test(text) && !TECHNICAL_TERM.test(text);
}

/** A word that would not stand in a sentence, a path, a time or an assignment. */
export function looksLikeSecret(word: string): boolean {
  if (/^[#[$]|^\d{4}-\d\d|[:\\]|=[^=]/.test(word) || (word.includes("/") && !looksRandom(word))) return false;
  return mixesLettersAndDigits(word) || SYMBOL_IN_WORD.test(word) || (word.length >= 20 && looksRandom(word));
}

export function looksGenerated(text: string): boolean {
  if (/^[A-Za-z\d]{6,512}$/.test(text) && mixesLettersAndDigits(text)) return true;
  return /^[\w+/=-]{16,512}$/.test(text) && /[A-Za-z]\d+[A-Za-z]|[a-z][A-Z]{2}/.test(text) && !isFilePath(text);
}

export function isRandomToken(text: string): boolean {
  return /^[A-Za-z\d]{24,512}$/.test(text) && looksRandom(text);
}

/** Letters of both cases and digits in no order, unlike a class's name or a hash. */
export function looksRandom(text: string): boolean {
  const changes = text.slice(0, 64).match(/[a-z][A-Z\d]|[A-Z]\d|\d[A-Za-z]|[A-Z]{2}[a-z]/g)?.length ?? 0;
  return /[a-z]/.test(text) && /[A-Z]/.test(text) && changes * 5 >= Math.min(text.length, 64);
}
