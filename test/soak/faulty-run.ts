import type { Random } from "../simulation/random.ts";
import { logsluice, scratchDirectory } from "../support/binary.ts";
import { FakeCluster, refusal } from "../support/fake-cluster.ts";
import { killUnderLoad, reconcile } from "./kills.ts";

/** Kills the executable while its cluster is slow, loses replies and refuses some documents for good. */
export async function killWithFaultyCluster(kills: number, random: Random) {
  using cluster = new FakeCluster();
  const isRefused = (source: string) => /"n":\d*777,/.test(source);
  cluster.onItem = ({ source }) => (isRefused(source) ? refusal(400, "refused_for_good") : undefined);
  cluster.onBulk = async ({ store }) => {
    const reply = store();
    await Bun.sleep(random.pick([0, 0, 10, 80]));
    return random.chance(0.02) ? new Response("", { status: 502 }) : reply;
  };
  const dataDir = scratchDirectory();
  const acknowledged = await killUnderLoad(["--elasticsearch", cluster.url], kills, random, dataDir);

  const listing = await logsluice(["dead-letters", "list", "--json", "--data-dir", dataDir]);
  const letters = listing.stdout.split("\n").slice(0, -1);
  const sources = [...cluster.stored.map(({ source }) => source), ...letters.map((line) => JSON.parse(line).event)];
  const found = sources.map((source) => JSON.parse(source).n);
  return {
    acknowledged: acknowledged.length,
    sentAgain: cluster.conflicts,
    deadLetters: letters.length,
    ...reconcile(acknowledged, found),
  };
}
