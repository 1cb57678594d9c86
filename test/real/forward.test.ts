import { expect, test } from "bun:test";
import { join } from "node:path";
import { $ } from "bun";
import { startService } from "../support/service.ts";

test("Debian's python3-fluent-logger needs no change", async () => {
  const service = await startService();
  await $`/usr/bin/python3 ${join(import.meta.dir, "forward.py")} ${service.socket}`;
  const lines = (await service.lines(1000)).toSorted((a, b) => JSON.parse(a).n - JSON.parse(b).n);
  const documents = lines.map((line) => JSON.parse(line));

  expect(documents.map(({ n }) => n)).toEqual([...Array(1000).keys()]);
  expect(lines[0]).toContain('"id":9007199254740993,"total":30.0,"text":"支付 🎉"');
  expect(documents.slice(0, 3)).toMatchObject([
    { "@timestamp": "2023-11-14T22:13:20.000Z" },
    { "@timestamp": "2023-11-14T22:13:20.250Z", raw: "/wA=", by_id: { 7: "a" } },
    { level_name: "WARNING" },
  ]);
  await service.stop();
});
