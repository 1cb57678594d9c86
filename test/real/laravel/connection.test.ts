import { afterEach, expect, test } from "bun:test";
import { chmodSync } from "node:fs";
import { createServer } from "node:net";
import { until } from "../../support/until.ts";
import { createApplication } from "./application.ts";
import { documentsOf, messagesOf, numbered, stopAll } from "./events.ts";
import { ANY_PLATFORM, PLATFORMS } from "./platform.ts";
import { FPM_WORKERS } from "./processes.ts";

afterEach(stopAll);

/** Stands where logsluice would, to see which connection each event comes on. */
async function watchConnections(path: string, { readsFirst = "at once" } = {}) {
  const texts: string[] = [];
  const all = [];
  const server = createServer({ pauseOnConnect: true }, (connection) => {
    const number = texts.push("") - 1;
    connection.on("data", (chunk) => {
      texts[number] += chunk.toString();
    });
    all.push(connection);
    const reads = readsFirst === "at once" || (readsFirst === "after the second" && number > 0);
    if (reads) for (const each of all) each.resume();
  });
  await new Promise<void>((resolve) => server.listen(path, resolve));
  chmodSync(path, 0o666);
  const messages = () =>
    texts.map((text) =>
      messagesOf(
        text
          .split("\n")
          .slice(0, -1)
          .map((line) => JSON.parse(line)),
      ),
    );
  return {
    count: () => texts.length,
    messages: (count: number) =>
      until(`${count} events`, () => (messages().flat().length >= count ? messages() : null)),
    [Symbol.dispose]: () => void server.close(),
  };
}

test.each(PLATFORMS)("each PHP-FPM worker keeps one connection across requests: $name", async (platform) => {
  const app = await createApplication(platform);
  using connections = await watchConnections(app.socket);
  for (const name of numbered("request", 20)) await app.request("events", name, 2);
  expect((await connections.messages(40)).length).toBeLessThanOrEqual(FPM_WORKERS);
});

test.each([
  ["a burst", 2000, 0],
  ["one large event", 1, 400_000],
])("%s wakes a service that is waiting for its tick, and nothing is kept back", async (_, count, paddingBytes) => {
  const app = await createApplication(ANY_PLATFORM, { settings: "'max_wait_ms' => 20000" });
  using connections = await watchConnections(app.socket, { readsFirst: "after the second" });
  await app.request("events", "burst", count, "info", paddingBytes);
  expect((await connections.messages(count)).flat()).toEqual(numbered("burst", count));
  expect(app.fallback.files()).toEqual([]);
});

test("a service that reads nothing is woken once by each worker, and not by each request", async () => {
  const app = await createApplication(ANY_PLATFORM);
  using connections = await watchConnections(app.socket, { readsFirst: "never" });
  for (const name of numbered("request", 20)) await app.request("events", name, 400);
  expect(connections.count()).toBeWithin(2, 2 * FPM_WORKERS + 1);
});

test("a forked child does not share its parent's connection", async () => {
  const app = await createApplication(ANY_PLATFORM);
  using connections = await watchConnections(app.socket);
  await app.command("fork");
  expect(await connections.messages(3)).toEqual([["parent", "parent again"], ["child"]]);
});

test("a long-lived worker finds a restarted service by itself", async () => {
  const app = await createApplication(ANY_PLATFORM);
  const before = await app.startService();
  await app.request("dispatch", "events", "first", 3);
  const worker = app.artisan(["queue:work", "--sleep=1"]);
  expect(messagesOf(await documentsOf(before, 3))).toEqual(numbered("first", 3));

  await before.stop();
  const after = await app.startService();
  chmodSync(app.spool.directory, 0o700);
  await app.request("dispatch", "events", "second", 3);
  expect(messagesOf(await documentsOf(after, 3))).toEqual(numbered("second", 3));
  expect(app.fallback.files()).toEqual([]);
  expect(worker.exitCode).toBeNull();
});
