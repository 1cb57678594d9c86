/** What needs a node of its own: a restart, a small request limit, and security turned on. */
import { afterAll, afterEach, beforeAll, expect, test } from "bun:test";
import { logsluice } from "../support/binary.ts";
import { killServices, startService } from "../support/service.ts";
import { until } from "../support/until.ts";
import { failureRecord, startWebhook } from "../support/webhook.ts";
import { startCluster } from "./cluster/cluster.ts";
import { ClusterProxy } from "./cluster/proxy.ts";
import { statusOf } from "./cluster/status.ts";

const PASSWORD = "a long p@ssword";
const WRITER = { indices: [{ names: ["app-*"], privileges: ["create_doc", "auto_configure"] }] };

const VIEWER = { indices: [{ names: ["app-*"], privileges: ["view_index_metadata"] }] };
const READER = { indices: [{ names: ["app-*"], privileges: ["read"] }] };
const CLAIMER = { indices: [{ names: ["logsluice-alerts"], privileges: ["create_index", "read", "write"] }] };

let cluster: Awaited<ReturnType<typeof startCluster>>;
beforeAll(async () => {
  // This distribution cannot make the index that holds users and API keys, so the users are in files.
  // A role named `viewer` would be the built-in one, which may read everything.
  const hash = await Bun.password.hash(PASSWORD, { algorithm: "bcrypt", cost: 4 });
  const files = {
    users: `app:${hash}\nchecker:${hash}\nviewer:${hash}\ntests:${hash}\n`,
    users_roles: "writer:app,checker,viewer\nmetadata:viewer\nreader:checker\nclaimer:checker\nsuperuser:tests\n",
    "roles.yml": `writer: ${JSON.stringify(WRITER)}\nreader: ${JSON.stringify(READER)}\nmetadata: ${JSON.stringify(VIEWER)}\nclaimer: ${JSON.stringify(CLAIMER)}\n`,
  };
  const headers = { authorization: `Basic ${btoa(`tests:${PASSWORD}`)}` };
  cluster = await startCluster(
    { "http.max_content_length": "1mb", "xpack.security.enabled": true },
    { files, headers },
  );
});
afterEach(killServices);
afterAll(() => cluster.remove());

const flagsFor = (index) => ["--elasticsearch", cluster.url, "--index", index];
const asUser = (password) => ({ LOGSLUICE_ELASTICSEARCH_USERNAME: "app", LOGSLUICE_ELASTICSEARCH_PASSWORD: password });
const doctor = (index, env) => logsluice(["doctor", "--http", "off", ...flagsFor(index)], { env });

test("the least privileges that the manual names are enough", async () => {
  const env = asUser(PASSWORD);
  expect(await doctor("app-user", env)).toMatchObject({ exitCode: 0, stdout: expect.stringMatching(/^ok +writing/m) });
  expect((await cluster.request("HEAD", "/app-user")).status).toBe(404);
  const service = await startService(flagsFor("app-user"), { env });
  await service.post('{"order":7}\n{"order":"A-7"}');
  expect(await cluster.documents("app-user", 2)).toHaveLength(2);
});

test.each([
  ["checker", /^ok +alerts +Hosts agree/m, 1],
  ["app", /^warn +alerts.*create_index, read, write on the index logsluice-alerts/m, 2],
])("two hosts that sign in as %s alert as doctor says", async (user, finding, posts) => {
  using webhook = startWebhook();
  const env = { ...asUser(PASSWORD), LOGSLUICE_ELASTICSEARCH_USERNAME: user, LOGSLUICE_ALERT_URL: webhook.url };
  expect((await doctor("app-alerts", env)).stdout).toMatch(finding);
  for (let host = 0; host < 2; host++) {
    const service = await startService([...flagsFor("app-alerts"), "--transform", "builtin:laravel-ecs"], { env });
    await service.post(failureRecord("Broken"));
    const waiting = async () => (await statusOf(service)).destinations[1].heldDocuments;
    await until("an alert to wait", waiting);
    await until("the alert to be settled", async () => (await waiting()) === 0);
    await service.stop();
  }
  expect(webhook.posts).toHaveLength(posts);
});

test("a wrong password holds events until it is right", async () => {
  const env = asUser("wrong");
  expect(await doctor("app-held", env)).toMatchObject({
    exitCode: 1,
    stdout: expect.stringMatching(/^fail +credentials.*401/m),
  });
  const service = await startService(flagsFor("app-held"), { env });
  await service.post('{"message":"held"}');
  await until("the 401", async () => (await statusOf(service)).shipper.trouble?.kind === "unauthorized");
  await service.stop("SIGKILL");
  await startService(flagsFor("app-held"), { env: asUser(PASSWORD), dataDir: service.dataDir });
  expect(await cluster.documents("app-held", 1)).toMatchObject([{ message: "held" }]);
});

test("missing privileges are named by the service, by doctor and by install-template", async () => {
  const env = asUser(PASSWORD);
  const service = await startService(flagsFor("other"), { env });
  await service.post('{"message":"held"}');
  expect((await until("trouble", async () => (await statusOf(service)).shipper.trouble)).message).toContain(
    "create_doc",
  );
  expect(await doctor("other", env)).toMatchObject({
    exitCode: 1,
    stdout: expect.stringMatching(/^fail +writing.*create_doc/m),
  });
  const installed = await logsluice(["install-template", ...flagsFor("app-user")], { env });
  expect(installed).toMatchObject({ exitCode: 1, stderr: expect.stringContaining("manage_index_templates") });
});

test("an administrator can send what install-template prints, and view_index_metadata is enough to see it", async () => {
  const writer = asUser(PASSWORD);
  const viewer = { ...writer, LOGSLUICE_ELASTICSEARCH_USERNAME: "viewer" };
  const install = (env) => logsluice(["install-template", "--data-stream", ...flagsFor("app-typed")], { env });
  const [, method, path, body] = /^(\w+) (\S+)\n(.*)/s.exec((await install(writer)).stdout);
  await cluster.call(method, path, body);
  const service = await startService([...flagsFor("app-typed"), "--transform", "builtin:laravel-ecs"], { env: viewer });
  await service.post('{"message":"first","context":{"order_id":1}}');
  await cluster.documents("app-typed", 1);

  expect(await doctor("app-typed", writer)).toMatchObject({
    exitCode: 0,
    stdout: expect.stringMatching(/^skip +template/m),
  });
  const seen = await doctor("app-typed", viewer);
  expect(seen).toMatchObject({ exitCode: 0, stdout: expect.stringMatching(/^ok +template/m) });
  expect(await install(viewer)).toMatchObject({ exitCode: 0, stdout: expect.stringContaining("already installed") });

  const [, fields] = /has (\d+) fields/.exec(seen.stdout);
  await cluster.call("PUT", "/app-typed/_settings", { "index.mapping.total_fields.limit": fields });
  await service.post('{"message":"second","context":{"order_id":1042,"coupon":"zebra"}}');
  await cluster.documents("app-typed", 2);
  expect(await cluster.count("app-typed", { query_string: { query: "context.order_id:1042 AND zebra" } })).toBe(1);
});

test("a batch over the request limit is halved, and only an event that is too large alone is a dead letter", async () => {
  const service = await startService([...flagsFor("app-large"), "--flush-interval", "1s"], { env: asUser(PASSWORD) });
  const line = (bytes) => `${JSON.stringify({ pad: "x ".repeat(bytes / 2) })}\n`;
  await service.post(line(100_000).repeat(25) + line(1_500_000));
  await until("the dead letter", async () => (await statusOf(service)).counters.deadLettered.store === 1, 120_000);
  expect(await cluster.documents("app-large", 25)).toHaveLength(25);
});

test("a cluster that is stopped and restarted under load loses nothing and doubles nothing", async () => {
  const service = await startService(flagsFor("app-restart"), { env: asUser(PASSWORD) });
  let sent = 0;
  let isLoading = true;
  const load = (async () => {
    for (; isLoading && sent < 500_000; await Bun.sleep(50)) {
      const lines = Array.from({ length: 50 }, () => `{"n":${++sent}}`);
      expect((await service.post(lines.join("\n"))).status).toBe(202);
    }
  })();
  const stored = async () => (await statusOf(service)).counters.stored;
  await until("the first documents", async () => (await stored()) > 1000);
  await cluster.stop();
  await until("the outage", async () => (await statusOf(service)).shipper.trouble);
  await cluster.start();
  const sentInOutage = sent;
  await until("delivery to resume", async () => (await stored()) > sentInOutage, 120_000);
  isLoading = false;
  await load;
  await until("the rest", async () => (await stored()) === sent);

  await cluster.refresh("app-restart");
  const doubled = { terms: { field: "n", min_doc_count: 2 } };
  const query = { size: 0, aggs: { doubled, n: { stats: { field: "n" } } } };
  const { aggregations } = await cluster.call("POST", "/app-restart/_search", query);
  expect(aggregations).toMatchObject({ doubled: { buckets: [] }, n: { count: sent, min: 1, max: sent } });
}, 400_000);

test.each([
  ["with the privilege read, is stored once", "checker", 1],
  ["without it, is sent again with a warning", "app", 2],
])("an event whose reply is lost before a rollover, %s", async (_, user, copies) => {
  const index = `app-stream-${user}`;
  await cluster.call("PUT", `/_index_template/${index}`, { index_patterns: [index], data_stream: {} });
  using proxy = new ClusterProxy(cluster.url);
  proxy.loseNextReply(() => cluster.call("POST", `/${index}/_rollover`));
  const env = { ...asUser(PASSWORD), LOGSLUICE_ELASTICSEARCH_USERNAME: user };
  const service = await startService(["--elasticsearch", proxy.url, "--index", index], { env });
  await service.post('{"message":"once"}');
  await until("delivery", async () => (await statusOf(service)).counters.stored === 1);
  expect(await cluster.count(index)).toBe(copies);
  expect(service.log().includes("the privilege read")).toBe(copies === 2);
});

test("the privilege read is enough to ask questions, and its lack is named", async () => {
  await logsluice(["install-template", ...flagsFor("app-asked")], {
    env: { ...asUser(PASSWORD), LOGSLUICE_ELASTICSEARCH_USERNAME: "tests" },
  });
  const document = { "@timestamp": "2026-03-01T10:00:00Z", message: "broken", error: { grouping_key: "abcdef" } };
  await cluster.call("POST", "/app-asked/_doc?refresh", document);
  const ask = (command, user) =>
    logsluice([command, ...flagsFor("app-asked")], {
      env: { ...asUser(PASSWORD), LOGSLUICE_ELASTICSEARCH_USERNAME: user },
    });
  for (const command of ["search", "faults"]) {
    expect(await ask(command, "checker")).toMatchObject({ exitCode: 0, stdout: expect.stringContaining("broken") });
    expect(await ask(command, "app")).toMatchObject({
      exitCode: 1,
      stderr: expect.stringContaining('privilege "read"'),
    });
  }
});
