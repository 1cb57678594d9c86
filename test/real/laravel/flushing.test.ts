import { afterEach, describe, expect, test } from "bun:test";
import { chmodSync } from "node:fs";
import { createServer } from "node:net";
import { killServices } from "../../support/service.ts";
import { until } from "../../support/until.ts";
import { createApplication, FPM_WORKERS, stopApplications } from "./application.ts";
import { documentsOf, messagesOf, numbered } from "./events.ts";
import { PLATFORMS } from "./platform.ts";

afterEach(() => Promise.all([stopApplications(), killServices()]));

/** Stands where logsluice would, to see which connection each event comes on. */
async function watchConnections(path: string) {
  const texts: string[] = [];
  const server = createServer((connection) => {
    const number = texts.push("") - 1;
    connection.on("data", (chunk) => {
      texts[number] += chunk.toString();
    });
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
    messages: (count: number) =>
      until(`${count} events`, () => (messages().flat().length >= count ? messages() : null)),
    [Symbol.dispose]: () => void server.close(),
  };
}

// With logsluice down, each flush shows in the fallback file at once, where the application itself can count it.
describe.each(PLATFORMS)("when the handler writes: $name", (platform) => {
  test("a request buffers until an error, an old buffer, a large one or its end", async () => {
    const app = await createApplication(platform);
    expect((await app.request("buffering")).result).toEqual({ two: 0, error: 3, old: 5, large: 8 });
    expect(await app.fallback(9)).toHaveLength(9);
  });

  test.each(["RequestTerminated", "TaskTerminated", "TickTerminated"])("Octane's %s flushes", async (name) => {
    const app = await createApplication(platform);
    expect((await app.request("endWith", `Laravel\\Octane\\Events\\${name}`)).result).toEqual([0, 1]);
  });

  test("a command, which may go quiet for hours, holds nothing back", async () => {
    const app = await createApplication(platform);
    await app.command("reportBuffering");
    expect(messagesOf(app.fallbackEvents())).toEqual(["probe", "not buffered"]);
  });

  test("a queue worker buffers a job's events and writes them when it ends", async () => {
    const app = await createApplication(platform);
    await app.command("dispatch", "events", "first", 1);
    await app.command("dispatch", "reportBuffering");
    const worker = app.artisan(["queue:work"]);
    expect(messagesOf(await app.fallback(3))).toEqual(["first 0", "probe", "buffered"]);
    expect(worker.exitCode).toBeNull();
  });

  test("a long-lived worker delivers job after job, and finds a restarted service by itself", async () => {
    const app = await createApplication(platform);
    const before = await app.startService();
    await app.command("dispatch", "events", "first", 3);
    await app.command("dispatch", "throwException");
    const worker = app.artisan(["queue:work", "--sleep=1"]);
    expect(messagesOf(await documentsOf(before, 5))).toEqual([...numbered("first", 3), "before", "thrown"]);

    await before.stop();
    const after = await app.startService();
    await app.command("dispatch", "events", "second", 3);
    expect(messagesOf(await documentsOf(after, 3))).toEqual(numbered("second", 3));
    expect(app.fallbackFiles()).toEqual([]);
    expect(worker.exitCode).toBeNull();
  });

  test("a worker that kills itself over a job's timeout writes first", async () => {
    const app = await createApplication(platform);
    await app.command("dispatch", "events", "first", 1);
    await app.command("dispatch", "hang");
    const worker = app.artisan(["queue:work", "--timeout=2", "--tries=2"]);
    await worker.exited;
    expect(worker.signalCode).toBe("SIGKILL");
    expect(messagesOf(app.fallbackEvents())).toEqual(["first 0", "before"]);
  });

  test("each PHP-FPM worker keeps one connection across requests", async () => {
    const app = await createApplication(platform);
    using connections = await watchConnections(app.socket);
    for (const name of numbered("request", 20)) await app.request("events", name, 2, "error");
    expect((await connections.messages(40)).length).toBeLessThanOrEqual(FPM_WORKERS);
  });

  test("a forked child shares neither its parent's connection nor its buffer", async () => {
    const app = await createApplication(platform);
    using connections = await watchConnections(app.socket);
    await app.command("dispatch", "events", "first", 1);
    await app.command("dispatch", "fork");
    await app.artisan(["queue:work", "--stop-when-empty", "--sleep=0"]).exited;
    expect(await connections.messages(5)).toEqual([
      ["first 0", "parent connected", "parent buffered", "parent again"],
      ["child"],
    ]);
  });
});
