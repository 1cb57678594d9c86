import { expect } from "bun:test";
import { startService } from "../../support/service.ts";

/** Uses every part that a packaging could leave out: a worker, QuickJS, a built-in transform, MessagePack, the page. */
export async function expectWholePipeline(options: Parameters<typeof startService>[1]): Promise<void> {
  const service = await startService(["--transform", "builtin:laravel-ecs"], options);
  await service.post('{"message":"json","level":400}');
  await service.lines(1);
  await service.write(Buffer.from("\x81\xa7message\xa7msgpack", "latin1"));
  expect((await service.lines(2)).map((line) => JSON.parse(line))).toMatchObject([
    { message: "json", log: { level: "error" } },
    { message: "msgpack", ecs: {} },
  ]);
  expect(await (await fetch(service.url)).text()).toContain("<h1>logsluice</h1>");
  expect(await (await fetch(`${service.url}/metrics`)).text()).toContain("logsluice_ready 1");
  expect(await service.stop()).toBe(0);
}
