/**
 * Lifts a Monolog record's `context` and `extra` to the top of the document, so that a search says `order_id:7`
 * instead of `context.order_id:7`. `level` becomes the level's name, in lower case.
 *
 * Nothing is overwritten: a key that is taken keeps its origin as a prefix, as in `context_message`.
 */

/** Taken even when the record lacks them. logsluice fills in `@timestamp` from the record's own time. */
const RESERVED = new Set(["@timestamp", "message", "level", "__proto__"]);

/** @type {Logsluice.Transform} */
export default function transform(event) {
  const { context, extra, datetime: _datetime, level_name: levelName, ...record } = event;
  const document = /** @type {Logsluice.Fields} */ (record);
  const level = levelName ?? document.level;
  if (typeof level === "string") document.level = level.toLowerCase();
  lift(document, context, "context");
  lift(document, extra, "extra");
  return document;
}

/**
 * @param {Logsluice.Fields} document
 * @param {Logsluice.Value | undefined} fields
 * @param {string} origin
 */
function lift(document, fields, origin) {
  if (fields === undefined || fields === null) return;
  if (typeof fields !== "object" || Array.isArray(fields)) {
    // PHP writes an empty map as an empty list.
    if (!Array.isArray(fields) || fields.length > 0) document[freeName(document, origin, origin)] = fields;
    return;
  }
  for (const key of Object.keys(fields)) document[freeName(document, key, origin)] = fields[key];
}

/**
 * @param {Logsluice.Fields} document
 * @param {string} key
 * @param {string} origin
 */
function freeName(document, key, origin) {
  let name = key;
  while (Object.hasOwn(document, name) || RESERVED.has(name)) name = `${origin}_${name}`;
  return name;
}
