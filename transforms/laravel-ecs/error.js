/** Fills in `error`: the exception, where to look for its cause, and which fault it is. docs/faults.md has the rules. */
import { locate } from "./culprit.js";
import {
  findException,
  readEcsError,
  readException,
  readExceptionParts,
  restOfException,
  withoutFatalError,
} from "./exceptions.js";
import { keyOfException, keyOfFingerprint, keyOfMessage, keyOfRequest } from "./grouping.js";
import { asName, asText, isFields, objectAt } from "./values.js";

/** @typedef {Logsluice.Fields} Fields */
/** @typedef {Logsluice.Value | undefined} Value */
/** @typedef {import("./exceptions.js").Exception} Exception */

const ERROR_LEVELS = new Set(["error", "err", "critical", "crit", "alert", "emergency", "emerg", "fatal", "panic"]);
const REQUEST_DATASET = /\.(?:access|octane|request)$/;
/** The logs in which PHP's own messages end up. */
const PHP_DATASET = /^(?:php|nginx|apache|caddy)\b(?!.*\.slow$)/;
const FROM_PHP = /\bPHP (?:message: |[A-Z][a-z]+(?: [a-z]+){0,2}: )/;
/** The Composer package's line about an attempt at a job. */
const JOB_FAILURE = /^Job \S+ (failed|timed out)(?= on attempt )/;

/**
 * Returns the context without what `error` now holds.
 * @param {Fields} document
 * @param {Logsluice.Event} event
 * @param {Fields | undefined} context
 */
export function addError(document, event, context) {
  const given = /** @type {Fields | undefined} */ (document.error);
  const isOwnResult = given?.grouping_key !== undefined && document.ecs !== undefined;
  if (isOwnResult) return context;
  const isGiven = (given?.type ?? given?.message ?? given?.stack_trace) !== undefined;
  const logged = isGiven ? undefined : readException(context?.exception);
  const exception = given && isGiven ? readEcsError(given) : (logged ?? findException(document, event, context));

  const { log } = /** @type {{ log?: { level: string } }} */ (document);
  if (exception) describeException(document, exception, event, context);
  else if (log && ERROR_LEVELS.has(log.level)) describeMessage(document, event, context);
  if (!logged || !context) return context;
  const { exception: written, ...others } = context;
  const rest = restOfException(written, 0);
  return rest ? { ...others, exception: rest } : others;
}

/** @param {Fields} document @param {Exception} exception @param {Logsluice.Event} event @param {Fields | undefined} context */
function describeException(document, exception, event, context) {
  const error = objectAt(document, "error");
  error.type ??= exception.type;
  error.message ??= exception.message;
  error.code ??= exception.code;
  error.stack_trace ??= exception.stackTrace;

  const thrown = withoutFatalError(exception);
  // Ignition names the view in the context.
  const found = locate(thrown, asName(fieldOf(context?.view, "view")));
  const location = error.culprit === undefined ? found : { ...found, caller: asText(error.culprit) };
  error.culprit ??= found.culprit;
  error.grouping_key ??=
    keyOfFingerprint(context, event) ?? keyOfException(thrown, location, event, asText(document.message));
  error.echo ??= PHP_DATASET.exec(datasetOf(document))?.[0];
}

/** For an error that has no exception. @param {Fields} document @param {Logsluice.Event} event @param {Fields | undefined} context */
function describeMessage(document, event, context) {
  const error = objectAt(document, "error");
  const message = asText(document.message) ?? "";
  const dataset = datasetOf(document);
  const { http, url } = document;
  const status = asName(fieldOf(fieldOf(http, "response"), "status_code"));
  if (status !== undefined && REQUEST_DATASET.test(dataset)) {
    const method = asName(fieldOf(fieldOf(http, "request"), "method"));
    const target = asName(fieldOf(http, "route") ?? fieldOf(url, "path"));
    error.grouping_key ??= keyOfFingerprint(context, event) ?? keyOfRequest(method, target, status, event);
    // The package logs a request as an error only when nothing else in it was.
    if (dataset !== "laravel.request") error.echo ??= /^\w*/.exec(dataset)?.[0];
    return;
  }

  const job = fieldOf(document.laravel, "job") === undefined ? null : JOB_FAILURE.exec(message);
  const parts = readExceptionParts(message, context ?? {});
  const location = locate(parts);
  error.culprit ??= location.culprit;
  error.grouping_key ??= keyOfFingerprint(context, event) ?? keyOfMessage(job?.[0] ?? message, parts, location, event);
  // The worker reports the job's exception itself. Nothing else reports a timeout.
  if (job?.[1] === "failed") error.echo ??= "job";
  else if (FROM_PHP.test(message)) error.echo ??= PHP_DATASET.exec(dataset)?.[0];
}

/** @param {Fields} document */
function datasetOf(document) {
  return asName(fieldOf(document.event, "dataset")) ?? "";
}

/** @param {Value} object @param {string} name */
function fieldOf(object, name) {
  return isFields(object) ? object[name] : undefined;
}
