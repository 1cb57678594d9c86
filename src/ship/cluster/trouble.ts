/**
 * Why documents are held, in words for the log and the status page. The cluster's own reasons can quote documents and
 * a proxy's page can quote credentials, so of a reply only its status and its error's type are ever repeated.
 */
import type { NoReply } from "./transport.ts";

export type BlockKind = "write_block" | "index_closed" | "shard_limit" | "index_forbidden" | "index_unavailable";

export type TroubleKind =
  NoReply["kind"] | BlockKind | "unauthorized" | "forbidden" | "overloaded" | "unavailable" | "bad_reply";

export interface Trouble {
  readonly kind: TroubleKind;
  readonly message: string;
}

const BLOCK_ADVICE: Record<BlockKind, string> = {
  write_block: "It has a write block. Free disk space on the cluster, or lift the block.",
  index_closed: "It is closed. Open it.",
  shard_limit: "The cluster is at its shard limit. Delete old indices, or raise cluster.max_shards_per_node.",
  index_forbidden: "Give the credentials create_doc and auto_configure on it.",
  index_unavailable: "Check that it exists or may be created, that its shards are assigned, and its pipeline.",
};

export function indexTrouble(kind: BlockKind, index: string, status: number, errorType: unknown): Trouble {
  return { kind, message: `The index ${index} answers ${answer(status, errorType)}. ${BLOCK_ADVICE[kind]}` };
}

/** For a reply that is not a bulk reply, whatever its status. */
export function requestTrouble(url: string, status: number, errorType: unknown): Trouble {
  const trouble = (kind: TroubleKind, advice: string): Trouble => ({
    kind,
    message: `${url} answers ${answer(status, errorType)}. ${advice}`,
  });
  if (errorType === "cluster_block_exception" && status < 500) {
    return trouble("write_block", "The cluster is read-only. Free disk space on it, or lift the block.");
  }
  if (status === 401) return trouble("unauthorized", "Check the API key, or the user name and password.");
  if (status === 403) return trouble("forbidden", "Give the credentials create_doc and auto_configure on the indices.");
  if (status === 429) return trouble("overloaded", "It is overloaded, so fewer requests are sent.");
  if (status >= 500) return trouble("unavailable", "Check the cluster's health and any proxy before it.");
  if (status >= 300 && status < 400) return trouble("bad_reply", "Redirects are not followed: give the final URL.");
  return trouble("bad_reply", "That is not a bulk reply: check the URL, its path and any proxy before the cluster.");
}

function answer(status: number, errorType: unknown): string {
  const isTypeName = typeof errorType === "string" && /^[a-z_]{1,60}_exception$/.test(errorType);
  return isTypeName ? `${status} (${errorType})` : String(status);
}
