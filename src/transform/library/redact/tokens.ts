/** Secrets that are known by their own shape. */

import { LONG_WORD } from "./hints.ts";
import { eachMatch, hide, MESSAGE_END, nextIndex, type Search, type SecretFinder } from "./search.ts";
import { anyOf } from "./vocabulary.ts";

/** Each is the source of a pattern that cannot fail once it is past its first few dozen characters. */
const SHAPES = [
  // A JWT, and what Laravel has encrypted, such as a cookie.
  String.raw`eyJ(?:pdiI6[\w+/%=]{16,}|(?:hbGci|0eXAi|raWQi|[\w-]{8,200}\.ey)[\w.-]*[\w-])`,
  String.raw`(?:[sr]k_(?:live|test)|whsec|gh[pousr]|github_pat|shpat|npm)_[A-Za-z\d]{7}\w*`,
  String.raw`(?:xox[abeprs]|glpat|sk-(?:proj|ant))-[\w-]{7,}`,
  String.raw`sk-[A-Za-z\d]{32,}`,
  String.raw`A(?:[KS]IA[A-Z\d]{16}\b|Iza[\w-]{35})`,
  String.raw`SG\.[\w-]{22}\.[\w-]{20,}`,
  // Laravel's APP_KEY.
  String.raw`base64:[A-Za-z\d+/]{43}=`,
];
const TOKEN = new RegExp(String.raw`\b(?:${SHAPES.join("|")})`, "g");
const TOKEN_HINTS = `eyJ k_live_ k_test_ whsec_ ghp_ gho_ ghu_ ghs_ ghr_ pat_ npm_ xoxa- xoxb- xoxe- xoxp- xoxr- xoxs-
  glpat- sk- AKIA ASIA AIza SG. base64:`.split(/\s+/);

/** Those of PHP, of other users of `crypt` such as WordPress, Apache and Linux, of Django, and of LDAP. */
const PASSWORD_HASH =
  /\$(?:2[abxy]\$\d\d\$[\w./]+|argon2(?:id|i|d)\$[\w$=,+/]+)|(?:\$(?:[1567yPHS]|apr1|scrypt)\$|\bpbkdf2[_-]sha\d{1,3}[$:]|\{S?(?:SHA\d{0,3}|MD5)\})[\w$./+=]{24,}/g;
const SANCTUM_TOKEN = /\d\|(?:[a-z]{1,16}_)?([A-Za-z\d]{40,48})\b/g;
const PEM_START = /-----BEGIN [A-Z ]{0,32}PRIVATE KEY[A-Z ]{0,16}-----/g;
const PEM_END = new RegExp(`-----END |"|${MESSAGE_END}`, "g");
/** What providers put before their keys. A generated part of at least 20 characters follows. */
const PREFIXES =
  anyOf(String.raw`ya29\. 1//0 4/0A GOCSPX- EAA[A-Za-z] (?:pub|api)?key[-_] (?!pk_|cs_)(?:[a-z]{2,12}_)?live_ c[ks]_(?=[\da-f]{40})
  Atz[ar]\| A21AA def50200 tvly- x(?:key|smtp)sib- hf_ do[por]_v1_ shp(?:ss|ca|pa)_
  sq0(?:atp|csp)- re_ pypi- xapp- gl(?:rt|dt|ptt|sa|c)[-_] gsk_ r8_ lin_api_ ntn_ secret_ dp\.(?:st|pt)\. hv[sb]\. PMAK- NRAK-
  sntry[su]_ dckr_pat_ ATATT ATBB AGE-SECRET-KEY- figd_ pplx- xai- sk[-_] APP_USR- FLWSECK[-_] pat-(?:na|eu)\d- sl\.
  [a-z]{2,12}_(?:secret|pw|tkn)_ xnd_ tskey- Mid-server- rnd_ nfp_ pul- CFPAT- v[1-4]\.local\. pat\w{14}\.
  mlsn\. sbp_ dapi nvapi- SK(?=[\da-f]{32}\b) \d{8,10}:AA AAAA[\w-]{7}:APA91 access_token\$production\$`);
/** Those of Mailchimp, Mailgun and Discord. */
const UNPREFIXED_KEY = String.raw`(?:[\da-f]{32}-(?:us\d\d?|[\da-f]{8}-[\da-f]{8})|[MNO][\w-]{23,27}\.[\w-]{6}\.[\w-]{27,40})`;
const PREFIXED_KEY = new RegExp(String.raw`\b${PREFIXES}([\w-][\w.$-]{18,}[\w-])|\b${UNPREFIXED_KEY}\b`, "g");
/** Unlike the words of a name such as `re_index_all_products_2026`. */
const GENERATED_PART = /[A-Za-z]\d+[A-Za-z]+\d|[a-z][A-Z]{2}|^[\da-f]{24}/;

export const TOKENS: readonly SecretFinder[] = [
  { hints: TOKEN_HINTS, find: wholeMatchesOf(TOKEN) },
  {
    hints: ["$2", "$a", "$y$", "$P$", "$H$", "$S$", "$scrypt", "pbkdf2", "{S", "{MD5"],
    find: wholeMatchesOf(PASSWORD_HASH),
  },
  { hints: ["0|"], find: findSanctumTokens },
  { hints: ["-----BEGIN "], find: findPrivateKeys },
  { hints: [LONG_WORD, "ya00.", "live_"], find: findPrefixedKeys },
];

function wholeMatchesOf(pattern: RegExp): SecretFinder["find"] {
  return (text, search) => eachMatch(pattern, text, ({ index }, end) => hide(search, index, end));
}

function findSanctumTokens(text: string, search: Search): void {
  eachMatch(
    SANCTUM_TOKEN,
    text,
    ({ 1: token = "", index }, end) => /[A-Z]/.test(token) && hide(search, index + 2, end),
  );
}

function findPrivateKeys(text: string, search: Search): void {
  eachMatch(PEM_START, text, (_, start) => hide(search, start, nextIndex(PEM_END, text, start)));
}

function findPrefixedKeys(text: string, search: Search): void {
  eachMatch(PREFIXED_KEY, text, ({ 1: rest, index }, end) => {
    if (rest === undefined || GENERATED_PART.test(rest.slice(0, 64))) hide(search, index, end);
  });
}
