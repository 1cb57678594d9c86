/** What Elasticsearch says of a stored document when nothing is filtered out. */
const STORED = {
  _index: "logs-prod",
  _id: "Zk3xQ5sBv9aT1cWm0eRd",
  _version: 1,
  result: "created",
  _shards: { total: 2, successful: 1, failed: 0 },
  _seq_no: 123456,
  _primary_term: 1,
  status: 201,
};

/** The reply to a bulk request whose documents were all stored, cut down by `filter_path` as a cluster does. */
export function bulkReply(action: string, documents: number, filterPath: string | undefined): string {
  const paths = filterPath?.split(",").map((path) => path.split(".")) ?? [[]];
  const head = JSON.stringify(filter({ errors: false, took: 5 }, paths) ?? {});
  const item = filter({ [action]: STORED }, below("items", paths));
  if (item === undefined) return head;
  const items = `${JSON.stringify(item)},`.repeat(documents).slice(0, -1);
  return `${head.slice(0, -1)}${head === "{}" ? "" : ","}"items":[${items}]}`;
}

/** Keeps what the paths name. An empty path names all of the value; an object left with nothing is dropped. */
function filter(value: unknown, paths: string[][]): unknown {
  if (paths.some((path) => path.length === 0)) return value;
  if (typeof value !== "object" || value === null) return undefined;
  const kept = Object.entries(value)
    .map(([key, member]) => [key, filter(member, below(key, paths))])
    .filter(([, member]) => member !== undefined);
  return kept.length > 0 ? Object.fromEntries(kept) : undefined;
}

function below(key: string, paths: string[][]): string[][] {
  return paths.filter(([first]) => first === undefined || first === key || first === "*").map((path) => path.slice(1));
}
