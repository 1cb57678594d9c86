/** For tests of the compiled executable. */
import type { FakeCluster } from "../support/fake-cluster.ts";
import type { Service } from "../support/service.ts";
import { until } from "../support/until.ts";

export async function statusOf(service: Service) {
  return await (await fetch(`${service.url}/status`)).json();
}

export async function isReady(service: Service): Promise<boolean> {
  return (await fetch(`${service.url}/readyz`)).ok;
}

/** Waits until every event has an outcome, and returns the status. */
export function drained(service: Service) {
  return until("the journal to drain", async () => {
    const status = await statusOf(service);
    return status.journal.pendingEvents === 0 && status;
  });
}

/** Posts the events numbered from `first`, and throws unless they are acknowledged. */
export async function postNumbers(service: Service, count: number, first = 0, fields = {}): Promise<void> {
  const response = await service.post(linesOf(count, first, fields));
  if (response.status !== 202) throw new Error(`${response.status} ${await response.text()}`);
}

export function linesOf(count: number, first = 0, fields = {}): string {
  return Array.from({ length: count }, (_, n) => `${JSON.stringify({ n: first + n, ...fields })}\n`).join("");
}

/** Posts until a request is refused. Returns that answer, and how many events were acknowledged before it. */
export async function fill(service: Service, first = 0): Promise<{ count: number; refusal: Response }> {
  for (let count = 0; count < 100_000; count += 20) {
    const response = await service.post(linesOf(20, first + count, { padding: "x".repeat(500) }));
    if (response.status !== 202) return { count, refusal: response };
  }
  throw new Error("Nothing was refused");
}

export function storedNumbers(cluster: FakeCluster): number[] {
  return cluster
    .documents()
    .map(({ n }) => n)
    .sort((a, b) => a - b);
}

/** The cluster answers 503 until the returned function is called. */
export function outage(cluster: FakeCluster): () => void {
  cluster.onBulk = () => new Response("", { status: 503 });
  return () => {
    cluster.onBulk = undefined;
  };
}
