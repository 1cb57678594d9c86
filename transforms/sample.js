/**
 * Keeps a tenth of the debug and info events, and every other event. A sampled event gets `sample_rate`, so that
 * counts can be scaled back up. With `--transform-env SAMPLE_RATE`, that variable gives the share, from 0 to 1.
 *
 * The choice is a hash, not `Math.random()`: a request's events are kept or dropped together, and an event that is
 * transformed again after a crash meets the same fate.
 */

const SAMPLED_LEVELS = new Set(["DEBUG", "INFO"]);
const RATE = Number(env.SAMPLE_RATE || 0.1);
if (!(RATE >= 0 && RATE <= 1)) throw new RangeError("SAMPLE_RATE must be a number from 0 to 1");

/** @type {Logsluice.Transform} */
export default function transform(event, meta) {
  if (!SAMPLED_LEVELS.has(String(event.level_name))) return event;
  const identity = requestIdIn(event.context) ?? requestIdIn(event.extra) ?? [meta.receivedAt, event];
  const fraction = Number.parseInt(sha256(JSON.stringify(identity)).slice(0, 8), 16) / 2 ** 32;
  return fraction < RATE ? { ...event, sample_rate: RATE } : null;
}

/** @param {Logsluice.Event["context"]} fields */
function requestIdIn(fields) {
  return Array.isArray(fields) ? undefined : (fields?.request_id ?? fields?.trace_id);
}
