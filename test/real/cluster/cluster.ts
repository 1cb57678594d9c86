import { until } from "../../support/until.ts";
import { ClusterNode, type NodeSettings, type Security } from "./node.ts";

/** As many hits as a search returns without paging. */
const MAX_HITS = 10_000;

const nodes = new Set<ClusterNode>();
let shared: Promise<Cluster> | undefined;

export type Cluster = ReturnType<typeof clusterAt>;

/** The cluster of TEST_ELASTICSEARCH_URL, or else one node for all the tests of this process. */
export function sharedCluster(): Promise<Cluster> {
  const url = process.env.TEST_ELASTICSEARCH_URL;
  shared ??= url ? Promise.resolve(clusterAt(url.replace(/\/$/, ""))) : startCluster();
  return shared;
}

/** A node of one's own, to stop and to start again on the same port with the same data. */
export async function startCluster(settings: NodeSettings = {}, security: Security = {}) {
  const node = await ClusterNode.install(settings, security);
  nodes.add(node);
  await node.start();
  const remove = async () => nodes.delete(node) && (await node.remove());
  const controls = { stop: () => node.stop(), start: () => node.start(), remove };
  return { ...clusterAt(node.url, security.headers), ...controls };
}

/** Kills every node that this process started, and deletes its data. */
export async function removeClusters(): Promise<void> {
  const removals = [...nodes].map((node) => node.remove());
  nodes.clear();
  shared = undefined;
  await Promise.all(removals);
}

/** A name that no other test, and no earlier run against the same cluster, has used. */
export function uniqueName(prefix: string): string {
  return `${prefix}-${crypto.randomUUID().slice(0, 8)}`;
}

function clusterAt(url: string, headers: Record<string, string> = {}) {
  /** A string is sent as it is. `text` is the reply before parsing, with its big integers whole. */
  async function request(method: string, path: string, body?: string | object) {
    const response = await fetch(url + path, {
      method,
      headers: { ...headers, "content-type": "application/json" },
      body: typeof body === "object" ? JSON.stringify(body) : body,
    });
    const text = await response.text();
    const isJson = text !== "" && response.headers.get("content-type")?.includes("json");
    return { status: response.status, text, body: isJson ? JSON.parse(text) : undefined };
  }

  /** Like `request`, but it throws unless the cluster agrees, and returns only the body. */
  async function call(method: string, path: string, body?: string | object) {
    const reply = await request(method, path, body);
    if (reply.status >= 300) throw new Error(`${method} ${path} answered ${reply.status}: ${reply.text}`);
    return reply.body;
  }

  async function refresh(index: string): Promise<void> {
    await request("POST", `/${index}/_refresh?ignore_unavailable=true`);
  }

  /** It is 0 for an index that is missing or still starting. */
  async function count(index: string, query: object = { match_all: {} }): Promise<number> {
    await refresh(index);
    const reply = await request("POST", `/${index}/_count?ignore_unavailable=true`, { query });
    if (reply.status === 400) throw new Error(`Counting ${index} failed: ${reply.text}`);
    return reply.body.count ?? 0;
  }

  /** The sources of the matching documents. */
  async function search(index: string, query: object = { match_all: {} }) {
    await refresh(index);
    const { hits } = await call("POST", `/${index}/_search`, { query, size: MAX_HITS });
    return hits.hits.map((hit) => hit._source);
  }

  /** Waits until the index holds at least `least` documents, and returns their sources. */
  async function documents(index: string, least: number) {
    await until(`${least} documents in ${index}`, async () => (await count(index)) >= least, 150_000);
    return await search(index);
  }

  return { url, request, call, refresh, count, search, documents };
}
