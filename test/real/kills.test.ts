import { expect, test } from "bun:test";
import { Random } from "../simulation/random.ts";
import { killUnderLoad, reconcile } from "../soak/kills.ts";
import { sharedCluster, uniqueName } from "./cluster/cluster.ts";

test("after SIGKILLs under load, a real cluster holds every acknowledged event once", async () => {
  const cluster = await sharedCluster();
  const index = uniqueName("kills");
  const acknowledged = await killUnderLoad(["--elasticsearch", cluster.url, "--index", index], 8, new Random(1));

  await cluster.refresh(index);
  const found = [];
  let page = await cluster.call("POST", `/${index}/_search?scroll=1m`, { size: 10_000, _source: ["n"] });
  while (page.hits.hits.length > 0) {
    found.push(...page.hits.hits.map((hit) => hit._source.n));
    page = await cluster.call("POST", "/_search/scroll", { scroll: "1m", scroll_id: page._scroll_id });
  }
  expect(acknowledged.length).toBeGreaterThan(0);
  expect(reconcile(acknowledged, found)).toEqual({ lost: 0, doubled: 0 });
});
