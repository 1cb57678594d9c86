/** Whether a value is a secret, given what its name says. */
import {
  isFilePath,
  isSlug,
  isStandIn,
  isTechnicalTerm,
  looksGenerated,
  looksLikeSecret,
  mixesLettersAndDigits,
} from "./shapes.ts";
import { anyOf, isLikely, type Kind, namesFact, namesPassword } from "./vocabulary.ts";

/** No text that tells about a secret is longer. */
const MAX_REMARK_LENGTH = 1024;
/** With its unit, if it has one. */
const NUMBER = /^-?[\d,.]{1,12}(?: ?(?:[kKM%]|m?s))?$/;
const SMALL_NUMBER = /^-?\d{1,3}(?:\.\d{1,3})?$/;
const NUMERIC_PASSWORD = /^\d{6,9}$/;

const ABSENCE = anyOf(String.raw`missing present absent required expired invalid not[\s_](?:set|found|provided) yes no
  true false unchanged hashed encrypted verified unverified approved declined revoked enabled disabled sent same-origin omit`);
export const STATUS = anyOf(`${ABSENCE} on off ok none n/a null empty set unset valid accepted rejected match(?:ed)?
  mismatch passed failed success(?:ful)? done completed? provided unknown refreshed pending skipped hidden weak strong`);
/** Wallets and exchanges call a currency a token. */
const CURRENCY = /^(?:W?BTC|W?ETH|USD[TC]|BUSD|DAI|SOL|BNB|XRP|ADA|DOGE|TRX|TON|MATIC|LINK|UNI|AVAX|DOT|LTC|SHIB)$/;
const IS_ABSENCE = new RegExp(`^${ABSENCE}$`, "i");
const IS_STATUS = new RegExp(`^${STATUS}$`, "i");
/** `Visitor`, `USDT`, a date, a message's key, or the name of a command or a method. */
const READS_AS_NAME =
  /^(?:\p{Lu}\p{Ll}{1,14}|[A-Z]{2,5}|\d{4}-\d\d-\d\d[\d:.TZ +-]{0,24}|[a-z]+(?:\.[a-z_]+)+|[a-z-]+(?::[a-z_-]+\d?)+|[a-z][\w:-]+\s+\{.*\}|[\w\\:]+\([^()]*\)(?:: \S+)?|(?:[A-Z][A-Za-z]+\\)+[A-Za-z@]+)$/su;

const RULE = anyOf(String.raw`required\w* nullable sometimes confirmed string current_password filled numeric
  (?:required_\w+|min|max|size|digits\w*|between|same|exists|unique):[\w.,]+`);
/** One of Laravel's usual rules, among any others. */
const RULES = new RegExp(String.raw`^(?=.*[|:])(?:[a-z_]+(?::[^|]*)?\|){0,8}${RULE}(?:\|[\w\\]+(?:[:|].*)?)?$`);
const ENGLISH_VALIDATION = /^(?:The|These|This) [\w ]{0,64}\b(?:field|must|is|does|do|has|may)\b[\w ,'-]*\.$/;
/** A list as source code, `var_export` or `print_r` writes it, and a string in that. */
const PHP_LIST = /^(?:\[\s*'|[Aa]rray\s*\()/;
const PHP_ITEM = /'((?:[^'\\]|\\.)*)'(?! =>)|\] => (.*)/g;
/** Some scripts put no spaces between their words. */
const UNSPACED_WORDS = /\p{Lo}[\p{Lo}\p{Lm}\p{M}]{3}/u;

export function isSecretText(kind: Kind, text: string): boolean {
  if (kind === "possible") return looksGenerated(text.split(",", 1)[0] as string);
  if (kind === "secret") return !tellsAboutSecret(text);
  if (kind === "ambiguous") return !(SMALL_NUMBER.test(text) || IS_STATUS.test(text) || tellsAboutSecret(text));
  if (!isLikely(kind)) return false;
  if (text.length > MAX_REMARK_LENGTH) return true;
  if (kind === "likely" && (/^[a-z]{2,14}$/.test(text) || isSlug(text))) return false;
  if (NUMBER.test(text)) return kind === "likelyPassword" && NUMERIC_PASSWORD.test(text);
  return !(
    IS_STATUS.test(text) ||
    isTechnicalTerm(text) ||
    (READS_AS_NAME.test(text) && !text.split(/[\s:]/).some(looksLikeSecret)) ||
    isPhrase(text, 2) ||
    tellsAboutSecret(text) ||
    isHarmlessJson(text, kind)
  );
}

/** At least so many words in any language, none of which could be a secret. */
function isPhrase(text: string, leastWords: number): boolean {
  const words = text.split(" ");
  if (words.length < leastWords && !UNSPACED_WORDS.test(text)) return false;
  return !/[="]|^(?:Basic|Bearer) /.test(text) && !words.some(mixesLettersAndDigits) && /\p{L}/u.test(text);
}

/** The file that holds it, its validation rules, or what is wrong with it. */
function tellsAboutSecret(text: string): boolean {
  if (text.length > MAX_REMARK_LENGTH) return false;
  if (/^(?:\[\s*|\{\s*)"/.test(text)) return isHarmlessJson(text, "secret");
  if (PHP_LIST.test(text)) return isValidation([...text.matchAll(PHP_ITEM)].map((item) => item[1] ?? item[2]));
  return (
    IS_ABSENCE.test(text) ||
    isStandIn(text) ||
    CURRENCY.test(text) ||
    isFilePath(text) ||
    RULES.test(text) ||
    ENGLISH_VALIDATION.test(text) ||
    (/^[\p{Lu}\p{Lo}]/u.test(text) && isPhrase(text, 4) && namesPassword(text))
  );
}

function isHarmlessJson(text: string, kind: Kind): boolean {
  if (!/^[[{].*[\]}]$/s.test(text)) return false;
  try {
    return !isSecretContainer(kind, JSON.parse(text));
  } catch {
    return isLikely(kind) && /^[\s\d.,[\]{}]*$/.test(text);
  }
}

/** Whether a list or an object must go as a whole. */
export function isSecretContainer(kind: Kind, container: object): boolean {
  if (kind !== "secret" && kind !== "ambiguous" && !isLikely(kind)) return false;
  if (Array.isArray(container) && isValidation(container)) return false;
  if (describesToken(container)) return false;
  return kind === "secret" || !holdsOnlyFacts(kind, container, 0);
}

/** A field's list of errors, or of rules. A rule may be an object that holds its limits. */
function isValidation(list: readonly unknown[]): boolean {
  const texts = list.filter((item) => typeof item === "string");
  if (texts.length === 0 || texts.some((text) => text.length > MAX_REMARK_LENGTH)) return false;
  const isRule = (item: unknown): boolean => isContainer(item) && holdsOnlyFacts("likely", item, 1);
  if (!list.every((item) => typeof item === "string" || isRule(item))) return false;
  const isError = (text: string): boolean =>
    /^(?:validation|passwords|auth)\.[\w.]+$/.test(text) || isPhrase(text, /^\p{Lu}.*[.!]$/u.test(text) ? 2 : 3);
  return texts.every(isError) || RULES.test(`bail|${texts.join("|")}`);
}

/** As in `token: {symbol: "DAI", decimals: 18}`. */
function describesToken(container: object): boolean {
  let facts = 0;
  for (const key in container) {
    const value = (container as Record<string, unknown>)[key];
    if (!namesFact(key) || ++facts > MAX_FACTS) return false;
    if (typeof value === "string" && !DESCRIBES_COUNT.test(key) && value.split(" ", MAX_FACTS).some(looksLikeSecret))
      return false;
  }
  return facts >= 2;
}

function isContainer(value: unknown): value is object {
  return typeof value === "object" && value !== null && !(value instanceof Number);
}

const DESCRIBES_COUNT =
  /(?:^|_)(?:model(?:_?id|_?name)?|engine|provider|type|unit|currency|tier|period|plan|cost|symbol|encoding|reason|status|version|source|mode)$/i;
const MAX_FACTS_DEPTH = 2;
const MAX_FACTS = 16;

/** As in `tokens: {input: 812, model: "small"}`. */
function holdsOnlyFacts(kind: Kind, container: object, depth: number): boolean {
  return Object.entries(container).every(([key, value]) => {
    if (typeof value === "string") return DESCRIBES_COUNT.test(key) || !isSecretText(kind, value);
    return !isContainer(value) || (depth < MAX_FACTS_DEPTH && holdsOnlyFacts(kind, value, depth + 1));
  });
}
