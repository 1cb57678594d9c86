import { afterEach, beforeAll, expect, test } from "bun:test";
import { join } from "node:path";
import { logsluice, ROOT } from "../support/binary.ts";
import { killServices, startService } from "../support/service.ts";
import { type Cluster, sharedCluster, uniqueName } from "./cluster/cluster.ts";

let cluster: Cluster;
beforeAll(async () => {
  cluster = await sharedCluster();
});
afterEach(killServices);

const flagsFor = (index) => ["--elasticsearch", cluster.url, "--index", index];
const install = (index, ...flags) => logsluice(["install-template", ...flagsFor(index), ...flags]);
const templateOf = async (name) =>
  (await cluster.request("GET", `/_index_template/${name}`)).body.index_templates?.[0]?.index_template;

test.each([[[]], [["--data-stream"]]])(
  "with the flags %j, the ECS transform's documents get their types",
  async (flags) => {
    const prefix = uniqueName("template");
    const index = `${prefix}-%Y`;
    expect(await install(index, ...flags)).toMatchObject({ exitCode: 0, stdout: expect.stringContaining("Installed") });
    const service = await startService([...flagsFor(index), "--transform", "builtin:laravel-ecs"]);
    await service.post(await Bun.file(join(ROOT, "test/fixtures/inputs/monolog3-json.ndjson")).bytes());
    await cluster.documents(`${prefix}-2026`, 5);

    const matches = [
      { term: { "error.type": "RuntimeException" } },
      { match: { "error.stack_trace": "logicexception" } },
    ];
    expect(await cluster.count(`${prefix}-2026`, { bool: { filter: matches } })).toBe(1);
    const [name] = Object.keys(await cluster.call("GET", `/${prefix}-2026/_mapping`));
    expect(name.startsWith(".ds-")).toBe(flags.length > 0);
  },
);

test("a full index still has room for the repair's own fields", async () => {
  const index = uniqueName("template");
  await install(index);
  await cluster.call("PUT", `/${index}`, { settings: { "index.mapping.total_fields.limit": 30 } });
  const service = await startService([...flagsFor(index), "--transform", "builtin:laravel-ecs"]);
  await service.post(
    Array.from({ length: 20 }, (_, n) => `{"message":"m","level":200,"context":{"k${n}":1}}`).join("\n"),
  );
  expect(await cluster.documents(index, 20)).toContainEqual(
    expect.objectContaining({ message: "m", log: { level: "info" }, logsluice_rest: '{"context":{"k19":1}}' }),
  );
});

test("a second run leaves an edited template as it is", async () => {
  const index = uniqueName("template");
  await install(index);
  await cluster.call("PUT", `/_index_template/logsluice-${index}`, {
    index_patterns: [index],
    priority: 7,
    _meta: { installed_by: "logsluice" },
  });
  expect(await install(index)).toMatchObject({ exitCode: 0, stdout: expect.stringContaining("already installed") });
  expect((await templateOf(`logsluice-${index}`)).priority).toBe(7);
});

test.each([
  ["covers the index", (index) => [`/_index_template/${index}`, `${index}*`]],
  ["is a legacy one", (index) => [`/_template/${index}`, `${index}*`]],
  ["has our name", (index) => [`/_index_template/logsluice-${index}`, `${index}-elsewhere`]],
])("nothing is installed when a user's template %s", async (_, theirs) => {
  const index = uniqueName("template");
  const [path, pattern] = theirs(index);
  await cluster.call("PUT", path, { index_patterns: [pattern] });
  expect(await install(index)).toMatchObject({ exitCode: 1, stderr: expect.stringContaining(path.split("/")[2]) });
  expect((await templateOf(`logsluice-${index}`))?._meta).toBeUndefined();
});

test("over a template that the server manages, its data stream and its components are kept", async () => {
  const name = uniqueName("managed");
  await cluster.call("PUT", `/_component_template/${name}`, { template: { settings: { refresh_interval: "7s" } } });
  const managed = { index_patterns: [`${name}-*`], priority: 100, data_stream: {}, composed_of: [name] };
  await cluster.call("PUT", `/_index_template/${name}`, { ...managed, _meta: { managed: true } });
  expect((await install(`${name}-prod`)).exitCode).toBe(0);
  expect(await templateOf(`logsluice-${name}-prod`)).toMatchObject({
    priority: 101,
    data_stream: {},
    composed_of: [name],
  });
});
