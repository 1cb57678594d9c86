import { expect, test } from "bun:test";
import { readdirSync, readFileSync } from "node:fs";
import { until } from "../support/until.ts";
import { outcomes, serve, statusOf } from "./service.ts";
import { ndjson } from "./try.ts";

const RUNS_CODE = "export default (event) => (event.code ? eval(event.code) : event)";
const KINDS = { "timed out": "timeout", "out of memory": "memory" };

/** Whether no thread of the process is running or waiting to run. */
function isAsleep(pid: number): boolean {
  if (process.platform !== "linux")
    return /^[SI]/.test(Bun.spawnSync(["ps", "-o", "state=", `${pid}`]).stdout.toString());
  const tasks = readdirSync(`/proc/${pid}/task`);
  return tasks.every((task) => !readFileSync(`/proc/${pid}/task/${task}/stat`, "utf8").includes(") R "));
}

test.each([
  ["an endless loop", "for (;;);", "timed out"],
  ["a loop that catches everything", "for (;;) try { for (;;) sha256('a'); } catch {}", "timed out"],
  ["a catastrophic regular expression", "/(a+)+$/.test('a'.repeat(50) + '!')", "timed out"],
  ["endless promise jobs", "(async () => { for (;;) await 1; })()", "timed out"],
  ["endless promise jobs left behind", "(function again() { Promise.resolve().then(again) })(); ({})", "timed out"],
  ["endless timers", "new Promise(() => (function again() { setTimeout(again) })())", "timed out"],
  ["a built-in that never yields", "new Array(2 ** 32 - 1).indexOf(1)", "timed out"],
  ["a quadratic search", "'a'.repeat(4e6).indexOf('a'.repeat(2e6) + 'b')", "timed out"],
  ["a getter that never returns", "({ get a() { for (;;); } })", "timed out"],
  ["a memory bomb", "const all = []; for (;;) try { all.push(new ArrayBuffer(1e6)) } catch {}", "out of memory"],
  ["one huge allocation", "new ArrayBuffer(2 ** 30)", "out of memory"],
  [
    "a result that unfolds",
    "let a = ['x'.repeat(1e5)]; for (let i = 0; i < 60; i++) a = [a, a]; ({ a })",
    "the transform ",
  ],
  ["deep recursion", "(function down() { down() })()", "stack overflow"],
  ["recursion in a built-in", "JSON.parse('['.repeat(1e6))", "stack overflow"],
])("%s costs its own event and no other", async (_name, code, reason) => {
  const service = await serve(RUNS_CODE, ["--transform-timeout", "40ms"]);
  const innocent = Array.from({ length: 6 }, (_, n) => ({ n }));
  await service.post(ndjson([...innocent.slice(0, 3), { code }, ...innocent.slice(3)]));
  const { documents, letters } = await outcomes(service);
  expect(documents).toMatchObject(innocent);
  expect(letters).toMatchObject([{ event: JSON.stringify({ code }), reason: expect.stringContaining(reason) }]);
  if (reason in KINDS) expect(letters[0].kind).toBe(KINDS[reason]);
  await until("every thread to sleep", () => isAsleep(service.child.pid));
  expect(await service.stop()).toBe(0);
});

test("a slow leak replaces the instance and blames no event", async () => {
  const source = "const kept = []; export default (event) => (kept.push(new ArrayBuffer(1e6)), event)";
  const service = await serve(source, ["--transform-memory", "16MiB"]);
  const events = Array.from({ length: 100 }, (_, n) => ({ n }));
  await service.post(ndjson(events));
  expect(await outcomes(service)).toMatchObject({ documents: events, letters: [] });
  expect((await statusOf(service)).counters.restarts.memory).toBeGreaterThan(3);
});

test("so do leaked timers, and a loop in a timer that an earlier event left", async () => {
  const service = await serve(RUNS_CODE, ["--transform-timeout", "2s"]);
  const leak = { code: "for (let i = 0; i < 30000; i++) setTimeout(() => {}, 1e9 - i); ({})" };
  const trap = { code: "setTimeout(() => { for (;;); }); ({})" };
  await service.post(ndjson([leak, leak, leak, trap, { n: 1 }]));
  expect(await outcomes(service)).toMatchObject({ documents: [{}, {}, {}, {}, { n: 1 }], letters: [] });
  expect((await statusOf(service)).counters.restarts).toEqual({ timers: 1, timeout: 1 });
});

test("a machine that stands still for longer than the timeout blames no event", async () => {
  const source = "export default (event) => { for (let i = 0; i < 20000; i++); return event }";
  const service = await serve(source, ["--transform-timeout", "150ms"]);
  await service.post(ndjson(Array.from({ length: 1500 }, (_, n) => ({ n }))));
  for (let pause = 0; pause < 3; pause++) {
    await Bun.sleep(40);
    service.child.kill("SIGSTOP");
    await Bun.sleep(200);
    service.child.kill("SIGCONT");
  }
  const { documents } = await outcomes(service);
  expect(documents).toHaveLength(1500);
  expect((await statusOf(service)).counters.restarts).toEqual({});
});

test("while a script spins, ingest acknowledges, and shutdown leaves the events in the journal", async () => {
  const source = "export default () => { for (;;); }";
  const service = await serve(source, ["--transform-timeout", "10m", "--shutdown-timeout", "100ms"]);
  for (let n = 0; n < 10; n++) {
    expect((await service.post(ndjson([{ n }]))).status).toBe(202);
    await Bun.sleep(10);
  }
  expect(await service.stop()).toBe(0);
  expect(service.log()).toContain('"pendingEvents":10');
});
