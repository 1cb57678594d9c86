/**
 * Removes secrets, emails, card numbers and bearer tokens from an event.
 *
 * With `--transform-env PSEUDONYM_KEY`, the values that identify a person become pseudonyms, so that one person's
 * events can still be found together.
 */

const PERSONAL_KEYS = ["email", "ip", "user_id", "userId"];
const PSEUDONYM_LENGTH = 16;

/** @type {Logsluice.Transform} */
export default function transform(event) {
  const document = redact(event);
  if (!env.PSEUDONYM_KEY) return document;
  for (const section of ["context", "extra"]) {
    const original = event[section];
    const redacted = document[section];
    if (isFields(original) && isFields(redacted)) Object.assign(redacted, pseudonymsFor(original));
  }
  return document;
}

/** @param {Logsluice.Fields} fields */
function pseudonymsFor(fields) {
  /** @type {Record<string, string>} */
  const pseudonyms = {};
  for (const key of PERSONAL_KEYS) {
    const value = fields[key];
    if (typeof value === "string" || typeof value === "number" || typeof value === "bigint") {
      pseudonyms[key] = hmacSha256(env.PSEUDONYM_KEY, value).slice(0, PSEUDONYM_LENGTH);
    }
  }
  return pseudonyms;
}

/** @param {unknown} value @returns {value is Logsluice.Fields} */
function isFields(value) {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}
