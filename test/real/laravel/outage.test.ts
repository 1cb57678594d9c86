import { afterEach, describe, expect, test } from "bun:test";
import { appendFileSync, chmodSync, readFileSync, rmSync, statSync } from "node:fs";
import { connect, type Socket } from "node:net";
import { join } from "node:path";
import { FakeCluster } from "../../support/fake-cluster.ts";
import { killServices, type Service } from "../../support/service.ts";
import { until } from "../../support/until.ts";
import { type Application, createApplication, outputOf, stopApplications } from "./application.ts";
import { documentsOf, messagesOf, numbered, sendFallback } from "./events.ts";
import { PLATFORMS } from "./platform.ts";

afterEach(() => Promise.all([stopApplications(), killServices()]));

/** Logs at the error level, so that each event has been written when its request returns. */
async function logErrors(app: Application, requests: number, events: number, paddingBytes: number) {
  const names = numbered("request", requests);
  const replies = await Promise.all(names.map((name) => app.request("events", name, events, "error", paddingBytes)));
  expect(replies.map(({ status }) => status)).toEqual(names.map(() => 200));
  return names.flatMap((name) => numbered(name, events));
}

/** The last event, sent once the others are in, shows that no double is still on its way. */
async function expectEachOnce(app: Application, service: Service, expected: string[]) {
  await sendFallback(app, service);
  await service.lines(expected.length);
  await service.post('{"message":"last"}');
  await until("the last event", () => service.outputLines().some((line) => line.includes('"message":"last"')));
  expect(messagesOf(await documentsOf(service, 1)).sort()).toEqual([...expected, "last"].sort());
  expect(app.fallbackFiles()).toEqual([]);
}

async function freeze({ child }: Service) {
  child.kill("SIGSTOP");
  await until("the service to freeze", () => /^State:\s+T/m.test(readFileSync(`/proc/${child.pid}/status`, "utf8")));
}

describe.each(PLATFORMS)("the handler in an outage: $name", (platform) => {
  test("stopped: events are kept for send, and the workers connect again by themselves", async () => {
    const app = await createApplication(platform);
    const first = await app.startService();
    await first.lines((await logErrors(app, 8, 1, 0)).length);
    await first.stop("SIGKILL");

    const logged = await logErrors(app, 20, 20, 0);
    expect(app.fallbackEvents()).toHaveLength(400);
    const second = await app.startService();
    await app.request("events", "back", 1);
    expect(messagesOf(await documentsOf(second, 1))).toEqual(["back 0"]);
    await expectEachOnce(app, second, [...logged, "back 0"]);
  });

  test.each([
    ["small events", 40, 100, 500],
    ["events that the socket takes only a part of", 8, 3, 150_000],
  ])("frozen: %s are each either sent or kept, never both", async (_, requests, events, paddingBytes) => {
    const app = await createApplication(platform);
    const service = await app.startService();
    await freeze(service);
    const logged = await logErrors(app, requests, events, paddingBytes);
    expect(app.fallbackEvents().length).toBeWithin(1, logged.length);

    service.child.kill("SIGCONT");
    await expectEachOnce(app, service, logged);
  });

  test("frozen: the time to wait is for the whole request, not for each write, channel or job", async () => {
    const maxWaitMs = 1000;
    const app = await createApplication(platform, { options: `'maxWaitMs' => ${maxWaitMs},` });
    await freeze(await app.startService());
    const { result: elapsedMs } = await app.request("manyWrites", 60);
    expect(app.fallbackEvents().length).toBeGreaterThan(40);
    expect(elapsedMs).toBeWithin(0.9 * maxWaitMs, 20 * maxWaitMs);
  });

  test("frozen with a full backlog: connecting does not wait", async () => {
    const app = await createApplication(platform, { options: "'maxWaitMs' => 600000," });
    await freeze(await app.startService());
    const waiting: Socket[] = [];
    const getsIn = () =>
      new Promise((resolve) =>
        waiting.push(connect(app.socket, () => resolve(true)).on("error", () => resolve(false))),
      );
    while (await getsIn()) expect(waiting.length).toBeLessThan(10_000);

    await app.request("events", "refused", 1, "error");
    expect(messagesOf(app.fallbackEvents())).toEqual(["refused 0"]);
    for (const socket of waiting) socket.destroy();
  });

  test("full: requests go on, and every event arrives once the cluster is back", async () => {
    const app = await createApplication(platform);
    using cluster = new FakeCluster();
    cluster.stop();
    const service = await app.startService(["--elasticsearch", cluster.url, "--journal-max-size", "256KiB"]);
    const logged = await logErrors(app, 40, 50, 2000);
    expect(app.fallbackEvents().length).toBeWithin(1, logged.length);

    cluster.restart();
    await sendFallback(app, service);
    await until("every event", () => cluster.stored.length >= logged.length, 120_000);
    await service.stop();
    expect(messagesOf(cluster.documents()).sort()).toEqual(logged.sort());
  });

  test("the fallback file can be sent while workers are adding to it", async () => {
    const app = await createApplication(platform);
    const service = await app.startService();
    chmodSync(app.socket, 0o600);
    let isLogging = true;
    const logging = logErrors(app, 60, 200, 0).finally(() => {
      isLogging = false;
    });
    while (isLogging) await sendFallback(app, service);
    await expectEachOnce(app, service, await logging);
  });

  test("a torn line in the fallback file costs that line only, and the file is not sent again", async () => {
    const app = await createApplication(platform);
    await app.request("events", "before", 1, "error");
    appendFileSync(app.fallbackFiles()[0], '{"message":"torn","context":{"a');
    await app.request("events", "after", 1, "error");
    await expectEachOnce(app, await app.startService(), ["before 0", "after 0"]);
  });

  test("the fallback file is bounded, and its last event says so", async () => {
    const app = await createApplication(platform, { options: "'fallbackMaxBytes' => 10000," });
    await logErrors(app, 1, 200, 100);
    expect(statSync(app.fallbackFiles()[0]).size).toBeWithin(10_000, 11_000);
    const messages = messagesOf(app.fallbackEvents());
    expect(messages.pop()).toContain("fallback file is full");
    expect(messages).toEqual(numbered("request 0", messages.length));
  });

  test("a command run as root does not lock PHP-FPM out of the fallback", async () => {
    const app = await createApplication(platform);
    await outputOf(app.artisan(["scenario", "events", '["root", 1]'], []));
    await app.request("events", "worker", 1, "error");
    expect(messagesOf(app.fallbackEvents()).sort()).toEqual(["root 0", "worker 0"]);
  });

  test("a missing fallback directory is made", async () => {
    const app = await createApplication(platform);
    rmSync(join(app.directory, "storage/logs"), { recursive: true });
    await app.request("events", "kept", 1, "error");
    expect(messagesOf(app.fallbackEvents())).toEqual(["kept 0"]);
  });

  test("with nowhere to write at all, the application's error handler still sees only its own errors", async () => {
    const app = await createApplication(platform);
    chmodSync(join(app.directory, "storage/logs"), 0o500);
    expect(await app.request("watchErrors")).toEqual({ status: 200, result: ["the application's own"] });
    expect(app.fallbackFiles()).toEqual([]);
  });
});
