/**
 * Makes `error.grouping_key`, a hash of what all occurrences of one fault have in common. Teams save these keys, so a
 * change here must leave the keys of other faults as they are: test/transform/builtins/faults.test.ts holds samples.
 */
import { locate } from "./culprit.js";
import { outageOf, queryOfMissingStore } from "./outages.js";
import { withoutSecrets } from "./secrets.js";
import { asName, isFields } from "./values.js";

/** @typedef {import("./exceptions.js").Exception} Exception */
/** @typedef {import("./culprit.js").Location} Location */

const KEY_LENGTH = 16;
const MAX_GROUPED_LENGTH = 1000;
/** Redaction needs to see the end of a secret that starts in the grouped part. */
const MAX_REDACTED_LENGTH = 4 * MAX_GROUPED_LENGTH;

/** Where Ignition or PHP has a name of its own for an error, Laravel's stands for both. */
const IGNITION_VIEW_ERROR = "Spatie\\LaravelIgnition\\Exceptions\\ViewException";
const VIEW_ERROR = "Illuminate\\View\\ViewException";
const PHP_FATAL_ERROR = "PHP Fatal error";
const FATAL_ERROR = "Symfony\\Component\\ErrorHandler\\Error\\FatalError";
const QUERY_ERROR = "Illuminate\\Database\\QueryException";
/** PHP stops wherever it happens to be. */
const OUT_OF_RESOURCES = /^(?:Allowed memory size|Maximum execution time|Out of memory)/;
/** A trace has one such frame for each view that was being rendered. */
const VIEW_FRAME = /[\\/]Engines[\\/]CompilerEngine\.php[(:]/;
const NEXT_EXCEPTION = /\[previous exception\]|\nCaused by: /;
const MAX_VIEW_DEPTH = 32;
const COMPILED_VIEW = "/storage/framework/views/.php:1";

/**
 * The first release gave an outage a key for each place. These two keep the one that most applications had: that of the
 * session, which every request reads first.
 */
const RELEASED_OUTAGE_KEYS = new Map([
  ["database\n\ndown", "cf0930fdffb7a217"],
  ["redis\n\ndown", "7361690e6cc0dfb1"],
]);

/** After these come a query's values or a response's body. */
const DETAILS = /\n| \((?:Connection|SQL): /;
/** Its verb, and up to its first table. */
const STATEMENT = /SQL: \w+ (?:[^`"[=]{0,64}[`"[]\w+)?/;
/**
 * What differs between two occurrences of a fault, in the order in which it is taken out. Where a value may also be an
 * id, its quotes stay, as they do around an id.
 */
const VARYING = [
  // Values that an error quotes.
  /(?<=\b(?:entry|value:?|user) )'[^']*'|(?<=\b(?:for type \w{1,20}:|time string) )(?:"[^"]*"|\([^)]*\))/g,
  /(?<=^")[^"]*(?=" is not a valid backing value)|(?<=\bCould not parse ')[^']*(?=')/g,
  /(?<=^No query results for model \[[\w\\]{1,256}\] ).+/g,
  // Secrets, addresses and queries.
  /\[REDACTED\]|[\w.%+-]{1,64}@[\w-]{1,63}\.[\w.-]+|\?[\w%[\]]{1,64}=[^\s`'")]*/g,
  // The folders of a PHP file.
  /(?<![\w:/.-])(?:[A-Za-z]:\\|\/)[^\s:'"()]*[\\/](?=[\w.-]{1,128}\.php\b)/g,
  // Files that hold data: in Laravel's storage, on a Flysystem disk, or known by their extension, unless they
  // are the application's own resources.
  /(?<![^\s'"`([])[^\s'"`()[\]]{0,256}[\\/](?:storage[\\/](?:app|framework[\\/]cache)|tmp)[\\/][^\s'"`()[\]]*/g,
  /(?<=\b(?:(?:at|from) location|not found at path): )[^\n]{1,256}?(?=\.? |\.?$)/g,
  /(?<![^\s'"`([])(?![^\s'"`()[\]]{0,256}\bresources[\\/])[^\s'"`()[\]]{1,256}\.(?:pdf|jpe?g|png|gif|webp|svg|csv|xlsx?|docx?|zip|mp[34])\b/gi,
  // The path of a host that could not be reached, and in any other URL a final slug after a plural, as in `/items/red-mug`.
  /(?<=\) for https?:\/\/[^\s/]{1,256})\/\S*/g,
  /(?<=\bhttps?:\/\/[^\s/]{1,256}\/[^\s`'"]{1,256}s\/)[a-z]+(?:-[a-z]+)+(?=[\s`'"#]|$)/g,
];
/** An error without an exception has no files to tell it by, so its other paths can go too. */
const PATH = /(?<![^\s'"`([])(?:https?:\/\/[^\s/]{1,256})?\/[^\s'"`()[\]]+/g;
/** Not the name of a variable or of a class in a namespace, which may have digits. */
const WORD = /(?<![\w$\\-])[\w-]+\(?/g;
/** Words with digits that tell faults apart: the status of a response, and a name such as `address1`. */
const STATUS =
  /(?<=\b(?:status(?: code)?(?: of)?|HTTP(?: error| code)?|response code|got code|responded with|returned)[:= ]{1,2}["[]?)[45]\d\d\b(?! (?:rows|items|records|bytes))/gi;
const NAME =
  /(?<=\b(?:key|index|column|field|property|attribute|variable|constant|class|view|route|driver|disk|connection)(?:: | ["'[]))[a-z][a-z_.-]{0,64}?(?:(?<![_.-])(?:\d\d|256|512)|\d)(?:[_.-]?[a-z][a-z_.-]{0,64})?(?![\w-])/gi;

/** @param {Exception} exception @param {Location} location @param {Logsluice.Event} event @param {string} [logMessage] */
export function keyOfException(exception, location, event, logMessage = "") {
  const { type = "", message, place, rootCause } = exception;
  const text = groupedPart(message ?? (type ? "" : logMessage), event);
  const outage =
    outageOf(type, text) ?? (rootCause && outageOf(rootCause.type ?? "", groupedPart(rootCause.message, event)));
  if (outage) return keyOfOutage(outage);
  const query = queryOfMissingStore(text);
  if (query) return keyOf(QUERY_ERROR, query, "public/index.php", "Connection.php");

  const { caller, culprit, view, innermost } = location;
  if (type.startsWith(IGNITION_VIEW_ERROR)) return keyOfIgnitionError(exception, text, view ?? withoutLine(culprit));
  if (type === FATAL_ERROR || type === PHP_FATAL_ERROR) {
    // Only some of its copies have a trace.
    const isInApplication = caller !== undefined && fileName(caller) === fileName(place);
    if (isInApplication) return keyOf(FATAL_ERROR, text, caller, place);
    return keyOf(FATAL_ERROR, text, "", OUT_OF_RESOURCES.test(text) ? "" : place);
  }
  // A slow request has nothing but frames.
  const thrownIn = type === "" && culprit === undefined ? innermost : place;
  return keyOf(type.split("@anonymous", 1)[0], text, caller, thrownIn);
}

/**
 * Ignition rewrites the exception in which Laravel wraps what a view throws. This gives the key of Laravel's, which names
 * the view once for each view around it, has the compiled file as its place, and has no frames from inside a view.
 * @param {Exception} exception
 * @param {string} text
 * @param {string} view
 */
function keyOfIgnitionError({ place, stackTrace = "", framesStart }, text, view) {
  const parts = stackTrace.slice(framesStart).split(NEXT_EXCEPTION, 1)[0]?.split(VIEW_FRAME, MAX_VIEW_DEPTH) ?? [];
  const thrownIn = place?.includes(".blade.php:") ? COMPILED_VIEW : place;
  const { caller } = locate({ place: thrownIn, stackTrace: parts.at(-1) });
  const views = ` (View: /views/${fileName(view)})`.repeat(Math.max(parts.length - 1, 1));
  return keyOf(VIEW_ERROR, (text + views).slice(0, MAX_GROUPED_LENGTH), caller, thrownIn);
}

/** @param {string} outage */
function keyOfOutage(outage) {
  return RELEASED_OUTAGE_KEYS.get(outage) ?? hash(["outage", outage]);
}

/**
 * For an error that has no exception.
 * @param {string} message
 * @param {Exception} parts
 * @param {Location} location
 * @param {Logsluice.Event} event
 */
export function keyOfMessage(message, parts, { culprit }, event) {
  const texts = [message, parts.message ?? ""].map((text) => groupedPart(text.trimStart(), event));
  const outage = texts.map((text) => outageOf("", text)).find(Boolean);
  if (outage) return keyOfOutage(outage);
  const gists = texts.map((text) => gistOf(text.replace(PATH, (path) => /^http.*?\/\/[^/]*/.exec(path)?.[0] ?? "#")));
  return hash(["message", ...gists, withoutLine(culprit)]);
}

/** @param {string | undefined} method @param {string | undefined} path @param {string} status @param {Logsluice.Event} event */
export function keyOfRequest(method, path, status, event) {
  return hash(["request", method, gistOf(groupedPart(path, event)), status]);
}

/** The key that the application chose, if it did. @param {Logsluice.Fields | undefined} context @param {Logsluice.Event} event */
export function keyOfFingerprint(context, event) {
  const given = context?.fingerprint ?? (isFields(context?.exception) ? context.exception.fingerprint : undefined);
  const parts = (Array.isArray(given) ? given : [given]).flatMap((part) => asName(part) ?? []);
  return parts.length === 0 ? undefined : hash(["fingerprint", ...parts.map((part) => groupedPart(part, event))]);
}

/** @param {string | undefined} type @param {string | undefined} text @param {string} [caller] @param {string} [place] */
function keyOf(type, text, caller, place) {
  return hash([type, gistOf(text), withoutLine(caller), withoutLine(fileName(place))]);
}

/** An accent can be written in two ways, so the text is normalised. @param {string | undefined} text @param {Logsluice.Event} event */
function groupedPart(text, event) {
  if (!text) return "";
  return withoutSecrets(text.slice(0, MAX_REDACTED_LENGTH), event).normalize().slice(0, MAX_GROUPED_LENGTH);
}

/** The first line of a message, with `#` for whatever varies. */
function gistOf(text = "") {
  let gist = text.split(DETAILS, 1)[0] + (STATEMENT.exec(text)?.[0] ?? "");
  for (const pattern of VARYING) gist = gist.replace(pattern, "#");
  const kept = /\d/.test(gist) ? [...(gist.match(STATUS) ?? []), ...(gist.match(NAME) ?? [])] : [];
  gist = gist.replace(WORD, (word) => (isId(word) ? "#" : word)).replace(/#(?:[,.:]? ?#)+/g, "#");
  return [gist, ...kept].join(" ");
}

/** No function, and with a digit or more capitals than camel case has. @param {string} word */
function isId(word) {
  if (word.endsWith("(")) return false;
  if (/\d/.test(word)) return true;
  const tail = word.slice(word.lastIndexOf("_") + 1);
  return tail.length >= 12 && /[a-z]/.test(tail) && tail.replace(/[^A-Z]/g, "").length * 3 > tail.length;
}

function fileName(place = "") {
  return place.slice(Math.max(place.lastIndexOf("/"), place.lastIndexOf("\\")) + 1);
}

/** An edit further up a file must not start a new fault, nor a deploy, which changes the hash that names a compiled view. */
function withoutLine(place = "") {
  return place.replace(/:\d{1,9}$|[\da-f]{32,40}/g, "");
}

/** @param {(string | undefined)[]} parts */
function hash(parts) {
  return sha256(parts.join("\n")).slice(0, KEY_LENGTH);
}
