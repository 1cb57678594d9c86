/** The two uses of `@`: after the credentials of a URL, and in an email address. */
import { eachMatch, hide, matchAt, nextIndex, type Search, type SecretFinder } from "./search.ts";
import { mixesLettersAndDigits } from "./shapes.ts";
import type { Kind } from "./vocabulary.ts";

const URL_START = /:\\?\/\\?\//g;
/** A quote that a host follows is a part of a password. */
const URL_END = /\s|"(?![^\s",:}]{0,64}@)|:\\?\/\\?\//g;
/** What follows a port, and not a password. */
const PORT = /^\d{1,5}[/?,;)'`\\]/;
const PORT_AND_PATH = /^\d{2,5}\//;
const IPV6 = /^\[[\da-f]{0,4}:/i;
const HOST_AND_PATH = /@[\w-]{1,63}[.:][\w.:-]{1,255}\\?\//y;
/** Credentials with no scheme before them, as in `app:secret@db:3306`. */
const SERVER = /@(?:tcp\(|[\w.-]{1,253}:\d{2,5}\b)/y;
const PASSWORD_BEFORE = /(?<=\w:([^\s:@"]{1,128}))@/y;
/** With such a password the user may be the token, as in a Sentry DSN. */
const STAND_IN = /^(?:x-oauth-basic)?$/;
const SHORTEST_TOKEN = 16;

const LETTER = String.raw`A-Za-z\u00c0-\u052f`;
const DOMAIN = new RegExp(String.raw`@((?:[${LETTER}\d-]{1,63}\.){1,8})(xn--[a-z\d]{2,20}|[${LETTER}]{2,24})`, "y");
const MAILBOX = new RegExp(String.raw`(?<=((?:[${LETTER}]{1,2}')?[\w${LETTER}.%+-]{1,64}|\p{L}{1,16}))@`, "yu");
/** None of these is a top-level domain. */
const FILE_EXTENSION =
  /^(?:png|jpe?g|gif|webp|avif|svg|ico|heic|pdf|mp4|[cm]?js|[jt]sx|ts|css|json|php|html?|txt|log|tgz|gz|woff|service|socket|timer)$/i;
const VERSION = /^v?\d+\.\d|^\d(?:\.\d)?x\./;
/** After a backslash these are no part of the mailbox. */
const ESCAPE_LETTERS = /^(?:u00\w\w|x[\da-f]{2}|[nrt])/;
const GIT_REMOTE = /git@[\w.-]{1,253}:\w/y;
const MESSAGE_ID_LABEL =
  /(?:(?:message|content|msg)[-_ ]?id|in-reply-to|references|\bcid)["']?[ :=]{1,3}\[?["']?<?$|@[\w.-]+> <$/i;
const MESSAGE_ID_LABEL_LENGTH = 48;
/** As Symfony Mailer, Mailgun, Amazon SES and Postfix make them. */
const GENERATED_MAILBOX = /^(?:[\da-f]{32}|[\da-f]{8,16}-[\da-f-]{27,}|(?:20\d{6,12}|1\d{9,15})[.T][\w.-]+)$/i;
/** No person's mailbox changes between letters and digits so often. */
const SCRAMBLED_MAILBOX = /^(?=.{14})(?:\D*\d+(?=[A-Za-z])){3}/;

export const ADDRESSES: SecretFinder = { hints: ["@"], find: findInAddresses };

function findInAddresses(text: string, search: Search): void {
  const inUrls = new Set<number>();
  eachMatch(URL_START, text, (_, start) => {
    const url = text.slice(start, nextIndex(URL_END, text, start));
    const at = endOfCredentials(url);
    if (at === -1) return;
    const colon = url.slice(0, at).indexOf(":");
    const user = url.slice(0, colon === -1 ? at : colon);
    const password = url.slice(user.length + 1, at);
    if (!STAND_IN.test(password)) hide(search, start + colon + 1, start + at);
    else if (user.length >= SHORTEST_TOKEN || mixesLettersAndDigits(user)) hide(search, start, start + user.length);
    inUrls.add(start + at);
  });

  for (let at = text.indexOf("@"); at !== -1; at = text.indexOf("@", at + 1)) {
    const password = inUrls.has(at) || !matchAt(SERVER, text, at) ? undefined : matchAt(PASSWORD_BEFORE, text, at)?.[1];
    if (password && !PORT_AND_PATH.test(password)) inUrls.add(hide(search, at - password.length, at));
    const [whole, domain = "", ending = ""] = matchAt(DOMAIN, text, at) ?? [];
    if (!whole || inUrls.has(at) || FILE_EXTENSION.test(ending) || VERSION.test(domain)) continue;
    const mailbox = matchAt(MAILBOX, text, at)?.[1];
    if (!mailbox || matchAt(GIT_REMOTE, text, at - mailbox.length)) continue;
    const start = at - mailbox.length;
    if (isMessageId(mailbox, text.slice(Math.max(0, start - MESSAGE_ID_LABEL_LENGTH), start), search.kind)) continue;
    const escaped = text[start - 1] === "\\" ? (ESCAPE_LETTERS.exec(mailbox)?.[0].length ?? 0) : 0;
    hide(search, start + escaped, at + whole.length);
  }
}

/** A mail's id has the form of an address, and names no person. */
function isMessageId(mailbox: string, before: string, kind: Kind): boolean {
  if (mailbox.length < 8 || !/\d/.test(mailbox)) return false;
  if (MESSAGE_ID_LABEL.test(before) || GENERATED_MAILBOX.test(mailbox)) return true;
  return before.endsWith("<") && (kind === "id" || SCRAMBLED_MAILBOX.test(mailbox));
}

/** `url` starts after the scheme. A password is often not encoded, so it may hold `/` and `@`. */
function endOfCredentials(url: string): number {
  const firstAt = url.indexOf("@");
  if (firstAt === -1 || IPV6.test(url)) return -1;
  const userEnd = url.search(/[:/?#@\\]/);
  const hasPassword = url[userEnd] === ":" && !PORT.test(url.slice(userEnd + 1, userEnd + 8));
  if (!hasPassword && userEnd !== firstAt) return -1;
  const end = matchAt(HOST_AND_PATH, url, firstAt) ? HOST_AND_PATH.lastIndex : nextIndex(/\?/g, url, firstAt);
  return url.lastIndexOf("@", end - 1);
}
