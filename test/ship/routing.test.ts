/** Three destinations in the compiled executable: each gets its own documents, and none holds up another. */
import { afterEach, expect, test } from "bun:test";
import { randomBytes } from "node:crypto";
import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { logsluice, ROOT, scratchDirectory } from "../support/binary.ts";
import { archived, log, numbered, vitalsOf } from "../support/destinations.ts";
import { FakeCluster } from "../support/fake-cluster.ts";
import { FakeReceiver, failure } from "../support/otlp.ts";
import { killServices, type Service, startService } from "../support/service.ts";
import { until } from "../support/until.ts";

afterEach(killServices);

const NAMES = ["elasticsearch", "otlp", "archive"] as const;
const never = () => new Promise<undefined>(() => {});
const status = (service: Service, ...flags) => logsluice(["status", "--data-dir", service.dataDir, ...flags]);
const metrics = async (service: Service) => (await fetch(`${service.url}/metrics`)).text();
/** It does not compress, so it takes about 75 kB of the outbox. */
const bulky = (message: string) => ({ message, noise: randomBytes(75_000).toString("base64") });

function destinations() {
  const cluster = new FakeCluster();
  const receiver = new FakeReceiver();
  const mount = join(scratchDirectory(), "mount");
  return {
    cluster,
    receiver,
    elasticsearch: {
      flags: ["--elasticsearch", cluster.url],
      messages: () => cluster.stored.map(({ source }) => JSON.parse(source).message),
      fail: () => cluster.stop(),
      mend: () => cluster.restart(),
    },
    otlp: {
      flags: ["--otlp", receiver.url],
      messages: () => [...new Set(receiver.bodies)],
      fail: () => (receiver.onRequest = () => failure(503)),
      mend: () => (receiver.onRequest = undefined),
    },
    archive: {
      flags: ["--archive", join(mount, "archive"), "--archive-interval", "100ms"],
      messages: () => archived(join(mount, "archive")).map(({ message }) => message),
      fail: () => writeFileSync(mount, ""),
      mend: () => rmSync(mount),
    },
    [Symbol.dispose]() {
      cluster.stop();
      receiver[Symbol.dispose]();
    },
  };
}

async function expectMessages(destination: { messages(): unknown[] }, messages: string[]): Promise<void> {
  await until(`${messages.length} documents`, () => destination.messages().length >= messages.length);
  expect(destination.messages().sort()).toEqual(messages.toSorted());
}

test("each destination gets what its filter matches, and a document that matches none is counted", async () => {
  using all = destinations();
  const service = await startService([
    ...NAMES.flatMap((name) => all[name].flags),
    ...["--transform", "builtin:laravel-ecs", "--elasticsearch-match", "log.level>=warning"],
    ...["--otlp-match", "service.name=shop", "--otlp-match", "log.level>=info", "--archive-match", "log.level!=debug"],
  ]);
  const events = ["shop DEBUG", "shop INFO", "shop ERROR", "blog INFO", "blog WARNING"].map((message) => {
    const [service, level_name] = message.split(" ");
    return { message, level_name, context: { service } };
  });
  await log(service, events);
  await expectMessages(all.elasticsearch, ["shop ERROR", "blog WARNING"]);
  await expectMessages(all.otlp, ["shop INFO", "shop ERROR"]);
  await expectMessages(all.archive, ["shop INFO", "shop ERROR", "blog INFO", "blog WARNING"]);
  expect(await metrics(service)).toContain("logsluice_documents_unmatched_total 1\n");
  expect((await status(service)).stdout).toMatch(/Unmatched +1/);
});

test("status says so when a filter leaves out everything", async () => {
  using all = destinations();
  const service = await startService([...all.elasticsearch.flags, "--elasticsearch-match", "channel=mistyped"]);
  await log(service, [{ message: "left out", channel: "shop" }]);
  const headline = async () => (await status(service)).stdout.split("\n")[0];
  await until("the event's outcome", async () => !(await headline()).includes("on their way"));
  expect(await headline()).toContain("No recent event matched a destination");
});

test("a destination's pending documents are only those that its filter matches, after a kill too", async () => {
  using all = destinations();
  all.otlp.fail();
  const flags = [...all.elasticsearch.flags, ...all.otlp.flags, "--otlp-match", "site=shop", "--batch-events", "10"];
  const service = await startService(flags);
  const messages = numbered(2000);
  await log(
    service,
    messages.map((message, place) => ({ message, site: place % 4 === 0 ? "shop" : "blog" })),
  );
  await expectMessages(all.elasticsearch, messages);
  expect((await vitalsOf(service, "otlp")).pendingDocuments).toBe(500);

  await service.stop("SIGKILL");
  expect((await vitalsOf(await startService(flags, service), "otlp")).pendingDocuments).toBe(500);
});

test.each(NAMES)("while %s is down, the others get everything, and it catches up after a restart", async (down) => {
  using all = destinations();
  const [flags, dataDir] = [NAMES.flatMap((name) => all[name].flags), scratchDirectory()];
  all[down].fail();
  const service = await startService([...flags, "--batch-events", "50"], { dataDir });
  await log(service, numbered(2000));
  for (const name of NAMES.filter((name) => name !== down)) await expectMessages(all[name], numbered(2000));

  const { trouble } = await until("the trouble", async () => {
    const vitals = await vitalsOf(service, down);
    return vitals.trouble && vitals.pendingDocuments === 2000 && vitals;
  });
  const shown = await status(service, "--check");
  expect(shown.exitCode).toBe(down === "elasticsearch" ? 1 : 0);
  expect((await status(service)).stdout).toContain(trouble.message.split(": ")[0]);
  const scraped = await metrics(service);
  for (const name of NAMES) {
    expect(scraped).toContain(`logsluice_destination_up{destination="${name}"} ${name === down ? 0 : 1}\n`);
  }
  expect(scraped).toContain(`logsluice_destination_pending_documents{destination="${down}"} 2000\n`);

  await service.stop("SIGKILL");
  all[down].mend();
  await startService(flags, { dataDir });
  await expectMessages(all[down], numbered(2000));
});

test("when space is short, a receiver that hangs loses its oldest, and the main destination nothing", async () => {
  using all = destinations();
  const isBack = Promise.withResolvers<undefined>();
  all.receiver.onRequest = () => isBack.promise;
  const service = await startService([...all.elasticsearch.flags, ...all.otlp.flags, "--journal-max-size", "16MiB"]);
  const messages = numbered(400);
  for (let first = 0; first < messages.length; first += 10) {
    await log(service, messages.slice(first, first + 10).map(bulky));
    await until("the cluster", () => all.cluster.stored.length === first + 10);
  }
  isBack.resolve(undefined);
  await until("the receiver", async () => (await vitalsOf(service, "otlp")).pendingDocuments === 0);

  const { droppedDocuments } = await vitalsOf(service, "otlp");
  expect(droppedDocuments).toBeGreaterThan(100);
  expect(all.otlp.messages()).toHaveLength(400 - droppedDocuments);
  expect(all.otlp.messages()).toEqual(expect.arrayContaining(messages.slice(-50)));
  expect((await status(service)).stdout).toContain(`${droppedDocuments} dropped`);
  expect(await metrics(service)).toContain(`dropped_documents_total{destination="otlp"} ${droppedDocuments}\n`);
});

test("when space is short and the main destination is down, new events are refused and none is lost", async () => {
  using all = destinations();
  all.otlp.fail();
  const service = await startService([...all.otlp.flags, ...all.archive.flags, "--journal-max-size", "16MiB"]);
  const taken: string[] = [];
  for (const message of numbered(1000)) {
    if ((await service.post(JSON.stringify(bulky(message)))).status !== 202) break;
    taken.push(message);
  }
  expect(taken.length).toBeLessThan(1000);
  all.otlp.mend();
  await expectMessages(all.otlp, taken);
  await expectMessages(all.archive, taken);
});

test("a destination that is added starts from now, and one that is removed frees its disk with a warning", async () => {
  using all = destinations();
  const dataDir = scratchDirectory();
  const start = (other) =>
    startService([...all.elasticsearch.flags, ...other.flags, "--journal-max-size", "32MiB"], { dataDir });
  const diskBytes = async (service) => (await (await fetch(`${service.url}/status`)).json()).journal.bytes;
  all.receiver.onRequest = never;
  const first = await start(all.otlp);
  await log(first, numbered(120).map(bulky));
  await until("the cluster", async () => (await vitalsOf(first, "elasticsearch")).storedDocuments === 120);
  expect(await diskBytes(first)).toBeGreaterThan(9_000_000);
  await first.stop();

  const second = await start(all.archive);
  expect(second.log()).toMatch(/"level":"warn".*otlp/);
  await log(second, ["after"]);
  await expectMessages(all.archive, ["after"]);
  await until("the disk to be freed", async () => (await diskBytes(second)) < 4_500_000);
});

test.each([
  ["refuses connections", (cluster: FakeCluster) => cluster.stop()],
  ["hangs", (cluster: FakeCluster) => Object.assign(cluster, { onBulk: never })],
])("the archive is written at shutdown although the cluster %s", async (_, fail) => {
  using all = destinations();
  fail(all.cluster);
  const directory = scratchDirectory();
  const service = await startService([...all.elasticsearch.flags, "--archive", directory, "--shutdown-timeout", "3s"]);
  await log(service, numbered(3));
  await service.stop();
  expect(archived(directory)).toHaveLength(3);
});

test("a host loads the code of only those destinations that it uses", async () => {
  using all = destinations();
  const preload = join(scratchDirectory(), "list-modules.ts");
  writeFileSync(preload, 'process.on("exit", () => console.error(Object.keys(require.cache).join("\\n")));');
  const command = [process.execPath, "--preload", preload, join(ROOT, "src/main.ts"), "run"];
  const loadedWith = async (flags: string[]) => {
    const service = await startService(flags, { command });
    await log(service, ["one"]);
    await service.stop();
    return new Set(service.log().match(/protobufjs|@aws-sdk|ship\/(otlp|archive)(?=\/(?!settings))/g));
  };
  expect(await loadedWith(all.elasticsearch.flags)).toEqual(new Set());
  expect(await loadedWith(all.otlp.flags)).toEqual(new Set(["ship/otlp", "protobufjs"]));
  expect(await loadedWith(all.archive.flags)).toEqual(new Set(["ship/archive"]));
});
