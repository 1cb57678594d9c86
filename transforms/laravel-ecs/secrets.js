/** Takes the secrets out of a text that goes into a key, so that the key is the same whether or not `builtin:redact` came before. */
import { asName, isFields } from "./values.js";

/** @typedef {Logsluice.Value | undefined} Value */

/** In characters, of which each value costs at least `SHORT_LENGTH`. It bounds the work, whatever the event holds. */
const SEARCH_BUDGET = 256 * 1024;
/** Enough for a label, and to recognise a longer secret by its start. */
const SHORT_LENGTH = 64;
const MAX_DEPTH = 16;

/**
 * Redaction also removes from a message the secrets that only a key elsewhere in the event names.
 * @param {string} text
 * @param {Logsluice.Event} event
 */
export function withoutSecrets(text, event) {
  const repeated = valuesRepeatedIn(text, event);
  return repeated === undefined ? redact(text) : redact({ message: text, repeated }).message;
}

/**
 * A small copy of the event: the values that the text repeats, under their keys, and beside the short values that may
 * label them. Nothing, if it repeats none.
 * @param {string} text
 * @param {Value} event
 */
function valuesRepeatedIn(text, event) {
  let budget = SEARCH_BUDGET;

  /** @param {Value} value @param {number} depth @returns {Value} */
  function copyOf(value, depth) {
    const scalar = asName(value);
    if (scalar !== undefined) {
      if (!text.includes(scalar.slice(0, SHORT_LENGTH))) return undefined;
      budget -= Math.min(scalar.length, text.length);
      return scalar.length > text.length ? scalar.slice(0, text.length) : value;
    }
    if (depth === MAX_DEPTH || !(isFields(value) || Array.isArray(value))) return undefined;

    const members = /** @type {Logsluice.Fields} */ (value);
    /** @type {[string, Logsluice.Value][]} */
    const entries = [];
    let isRepeated = false;
    for (const key of Array.isArray(value) ? value.keys() : Object.keys(value)) {
      const name = String(key);
      if (name.length > text.length + SHORT_LENGTH || name === "trace") continue;
      budget -= SHORT_LENGTH + name.length;
      if (budget < 0) break;
      const member = members[key];
      // A message always repeats itself.
      const copy = name === "message" && typeof member === "string" ? undefined : copyOf(member, depth + 1);
      isRepeated ||= copy !== undefined;
      entries.push([name, copy ?? (typeof member === "string" && member.length <= SHORT_LENGTH ? member : null)]);
    }
    if (!isRepeated) return undefined;
    return Array.isArray(value) ? entries.map(([, member]) => member) : Object.fromEntries(entries);
  }
  return copyOf(event, 0);
}
