/**
 * Whether a document passes every filter. A filter is text that some value holds, or FIELD=VALUE with a dotted path.
 * Case is ignored.
 */
export function matchesFilters(documentJson: string, filters: readonly string[]): boolean {
  if (filters.length === 0) return true;
  const leaves = [...leavesOf(JSON.parse(documentJson, keepDigits), "")];
  return filters
    .map((filter) => filter.toLowerCase())
    .every((filter) => leaves.some(({ path, text }) => text.includes(filter) || `${path}=${text}` === filter));
}

/** A large id must match by the digits that it was written with. */
function keepDigits(_key: string, value: unknown, context?: { source?: string }): unknown {
  return typeof value === "number" ? context?.source : value;
}

function* leavesOf(value: unknown, path: string): Generator<{ path: string; text: string }> {
  if (Array.isArray(value)) {
    for (const item of value) yield* leavesOf(item, path);
  } else if (typeof value === "object" && value !== null) {
    for (const [key, member] of Object.entries(value)) yield* leavesOf(member, path === "" ? key : `${path}.${key}`);
  } else {
    yield { path: path.toLowerCase(), text: String(value).toLowerCase() };
  }
}
