/** Secrets that are known by their place in a URL. */
import { STEPS_FOR_NAME } from "./budget.ts";
import { LONG_WORD } from "./hints.ts";
import { eachMatch, hide, matchAt, type Search, type SecretFinder } from "./search.ts";
import { isSlug, looksGenerated, looksRandom, mixesLettersAndDigits } from "./shapes.ts";
import { anyOf, namesPassword } from "./vocabulary.ts";

const PATH_HINTS = "/reset /password token/ key/ /invit /magic-link /services/T /webhooks/ /bot0".split(" ");
const SECRET_PATH =
  /\/(?:(?:reset[-_]password|password[-_/]reset|(?:access-)?token|invit(?:e|ation)s?(?:\/accept)?|magic-link|api[-_]?key)\/|services\/T\w{1,16}\/B\w{1,16}\/|api\/webhooks\/\d{16,20}\/|bot\d{5,16}:)([\w-]+)/g;
const LONGER_THAN_A_WORD = /^[A-Za-z\d]{20}/;
/** What follows a segment that is a file, or a directory of files. A page or a calendar is no file. */
const FILE_AFTER =
  /(?:@\dx)?\.(?!html?\b|ics\b)[a-z][a-z\d]{1,4}\b|\/[\w/.-]{0,256}\.(?:php[:(]|(?:png|jpe?g|svg|webp|css|js)\b)/y;

/** Pages that a link in a mail leads to, and that let the visitor in. */
const SIGN_IN_WORD = new RegExp(
  anyOf(`reset passw forgot recover confirm verif validat activat log-?in sign-?in magic invit join unsubscribe token
    auth[/-] sso otl/ one-?time impersonat unlock hooks?/ secret restablec redefin recuper reinitial bestaetig aktiv
    sifre hesl sandi`),
  "i",
);
const SIGN_IN_HINTS = "passw /reset /verif /confirm /activat login/ /unsub /invit /join/ /magic /auth /otl/".split(" ");
/** Under these, a long segment is the id or the checksum of something. */
const CONTENT_WORD = new RegExp(
  `[/_.-]${anyOf(String.raw`sha\d* blobs? commits? tree objects? cache views files? images? img media assets?
    avatars? uploads? storage tmp build static releases containers? overlay2 docker tx transactions? blocks? address
    hash(?:es)? traces? documents? d orders? products? videos? jobs?`)}/`,
  "i",
);
/** An id with a prefix, such as Stripe's, a ULID, or an address on a blockchain. */
const KNOWN_ID = /^[a-z]{2,8}_|^01[\dA-Z]{24}$|^0x[\dA-Fa-f]{40}$/;
const HEX_TOKEN = /^[\da-f]{64}$/;
const SEGMENT = /\/([\w-]{16,}(?::[A-Za-z\d]{16,})?)/g;
const PATH_BEFORE = /(?<=([^\s"'(=<`]{0,128}))/y;
const LAST_SEGMENT = /\/[a-z-]{4,16}(?![\w/])/y;
const PARAMETER = /[?&]([\w.-]{1,32})=([A-Za-z\d]{32,})(?![\w%.-])/g;
const HARMLESS_PARAMETER =
  /cursor|clid|^utm_|page|after|before|next|^(?:state|nonce|v|q|etag|file|name|code_challenge)$/i;
const CHECKSUM_PARAMETER = /hash|sha|sum|digest|tx/i;

export const URLS: readonly SecretFinder[] = [
  { hints: PATH_HINTS, find: findAfterSecretPaths },
  { hints: [LONG_WORD, ...SIGN_IN_HINTS], find: findLongSegments },
  { hints: [LONG_WORD], find: findRandomParameters },
];

function findAfterSecretPaths(text: string, search: Search): void {
  eachMatch(SECRET_PATH, text, ({ 1: segment = "" }, end) => {
    const isToken = (mixesLettersAndDigits(segment) && !isSlug(segment)) || LONGER_THAN_A_WORD.test(segment);
    if (isToken && !segment.startsWith("0x") && !matchAt(FILE_AFTER, text, end))
      hide(search, end - segment.length, end);
  });
}

/** A route may be in any language, so what Laravel's tokens look like counts even where no word is known. */
function findLongSegments(text: string, search: Search): void {
  eachMatch(SEGMENT, text, ({ 1: segment = "", index }, end) => {
    const isGenerated = looksGenerated(segment.replace(":", "")) && !isSlug(segment) && !KNOWN_ID.test(segment);
    if (!isGenerated || matchAt(FILE_AFTER, text, end)) return;
    search.budget.spend(STEPS_FOR_NAME);
    const before = matchAt(PATH_BEFORE, text, index + 1)?.[1] ?? "";
    const path = before.replace(/^.*?:\/\/[^/]*/, "");
    const isPlain = /^[A-Za-z\d]+$/.test(segment);
    // In `/orders/ID/confirm`, what comes last is done to a thing that has an id.
    const isContent = CONTENT_WORD.test(path);
    const route = isPlain && !isContent ? path + (matchAt(LAST_SEGMENT, text, end)?.[0] ?? "") : path;
    const isSignIn = (SIGN_IN_WORD.test(route) || namesPassword(route)) && (isPlain || !isContent);
    const isLaravelToken = isPlain && ((segment.length >= 32 && looksRandom(segment)) || HEX_TOKEN.test(segment));
    if (isSignIn || (isLaravelToken && !isContent && path.startsWith("/"))) hide(search, index + 1, end);
  });
}

function findRandomParameters(text: string, search: Search): void {
  eachMatch(PARAMETER, text, ({ 1: name = "", 2: value = "" }, end) => {
    const kind = search.kindOf(name);
    const isUnknown = kind === "plain" && !HARMLESS_PARAMETER.test(name) && !value.startsWith("eyJ");
    const isToken = isUnknown && (looksRandom(value) || (HEX_TOKEN.test(value) && !CHECKSUM_PARAMETER.test(name)));
    if (isToken) hide(search, end - value.length, end);
  });
}
