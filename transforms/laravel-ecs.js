/**
 * Turns a Monolog record, from JsonFormatter, LogstashFormatter or Laravel's text lines, into the Elastic Common
 * Schema (ECS). What an application names freely stays under `context`, `extra` and `fields`, which ECS does not use,
 * so a context key such as `user` or `host` cannot clash with the ECS field of that name.
 *
 * `service.name` is the first of: `service` in the context or in extra, LogstashFormatter's application name, and
 * APP_NAME (with `--transform-env APP_NAME`). logsluice fills in `@timestamp` from the record's own time.
 */

/** @typedef {Logsluice.Fields} Fields */
/** @typedef {Logsluice.Value | undefined} Value */

const ECS = { version: "8.11.0" };
const DEFAULT_SERVICE = env.APP_NAME;
/** @type {Record<number, string>} */
const LEVEL_NAMES = {
  100: "debug",
  200: "info",
  250: "notice",
  300: "warning",
  400: "error",
  500: "critical",
  550: "alert",
  600: "emergency",
};
const RECORD_KEYS = ["@timestamp", "datetime", "message", "level", "level_name", "channel", "context", "extra"];
const MONOLOG_KEYS = new Set(RECORD_KEYS);
const LOGSTASH_KEYS = new Set([...RECORD_KEYS, "@version", "monolog_level", "host", "type"]);
const TEXT_EXCEPTION_START = "[object] (";

/** @type {Logsluice.Transform} */
export default function transform(event) {
  const isLogstash = event.monolog_level !== undefined;
  const context = asFields(event.context);
  const extra = asFields(event.extra);

  /** @type {Fields} */
  const document = { message: asText(event.message), log: { level: levelOf(event), logger: asText(event.channel) } };
  const service = asName(context?.service) ?? asName(extra?.service) ?? (isLogstash ? asName(event.type) : undefined);
  if (service ?? DEFAULT_SERVICE) document.service = { name: service ?? DEFAULT_SERVICE };
  const host = isLogstash ? asName(event.host) : (asName(extra?.hostname) ?? asName(extra?.host));
  if (host) document.host = { name: host };
  // Laravel's exception handler adds the id of the signed-in user.
  const userId = asName(context?.userId);
  if (userId) document.user = { id: userId };

  const error = context?.exception === undefined ? undefined : errorOf(context.exception);
  if (context && error) {
    document.error = error;
    delete context.exception;
  }
  if (hasKeys(context)) document.context = context;
  if (hasKeys(extra)) document.extra = extra;
  const known = isLogstash ? LOGSTASH_KEYS : MONOLOG_KEYS;
  const otherKeys = Object.keys(event).filter((key) => !known.has(key));
  if (otherKeys.length > 0) document.fields = Object.fromEntries(otherKeys.map((key) => [key, event[key]]));
  document.ecs = ECS;
  return document;
}

/** @param {Logsluice.Event} event */
function levelOf(event) {
  const level = event.level_name ?? event.level;
  return typeof level === "number" ? (LEVEL_NAMES[level] ?? String(level)) : asText(level)?.toLowerCase();
}

/**
 * @param {Value} exception
 * @returns {Fields | undefined}
 */
function errorOf(exception) {
  if (typeof exception === "string") return errorOfText(exception);
  if (!isException(exception)) return undefined;
  const parts = [];
  for (let link = /** @type {Value} */ (exception); link !== undefined; link = link.previous) {
    if (!isException(link)) {
      // Past its depth limit, Monolog writes a remark in place of the exception.
      parts.push(asText(link));
      break;
    }
    const place = link.file ? ` at ${asText(link.file)}` : "";
    const frames = Array.isArray(link.trace) ? link.trace.map((frame, depth) => `\n#${depth} ${asText(frame)}`) : [];
    parts.push(`${link.class}: ${asText(link.message) ?? ""}${place}${frames.join("")}`);
  }
  return {
    type: exception.class,
    message: asText(exception.message),
    code: asText(exception.code),
    stack_trace: parts.join("\nCaused by: "),
  };
}

/**
 * Reads `[object] (CLASS(code: CODE): MESSAGE at FILE:LINE)`, which a trace and previous exceptions may follow.
 * @param {string} text
 * @returns {Fields | undefined}
 */
function errorOfText(text) {
  if (!text.startsWith(TEXT_EXCEPTION_START)) return undefined;
  const headEnd = text.search(/\n\[(stacktrace|previous exception)\]/);
  const head = text.slice(TEXT_EXCEPTION_START.length, headEnd === -1 ? undefined : headEnd);
  const codeStart = head.indexOf("(code: ");
  const codeEnd = head.indexOf("): ", codeStart);
  const messageEnd = head.lastIndexOf(" at ");
  if (codeStart === -1 || codeEnd === -1 || messageEnd < codeEnd) return undefined;
  return {
    type: head.slice(0, codeStart),
    message: head.slice(codeEnd + "): ".length, messageEnd),
    code: head.slice(codeStart + "(code: ".length, codeEnd),
    stack_trace: text,
  };
}

/**
 * @param {Value} value
 * @returns {value is Fields & { class: string }}
 */
function isException(value) {
  return typeof value === "object" && value !== null && !Array.isArray(value) && typeof value.class === "string";
}

/**
 * A list or a lone value goes under `values`, so that the field is an object in every document.
 * @param {Value} value
 * @returns {Fields | undefined}
 */
function asFields(value) {
  if (value === undefined || value === null) return undefined;
  if (Array.isArray(value)) return value.length > 0 ? { values: value } : undefined;
  return typeof value === "object" ? value : { values: value };
}

/** @param {Fields | undefined} fields */
function hasKeys(fields) {
  return fields !== undefined && Object.keys(fields).length > 0;
}

/** @param {Value} value */
function asText(value) {
  if (typeof value === "string") return value;
  return value === undefined || value === null ? undefined : JSON.stringify(value);
}

/** @param {Value} value */
function asName(value) {
  return value === undefined || value === "" || typeof value === "object" ? undefined : String(value);
}
