import { afterEach, describe, expect, test } from "bun:test";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { killServices } from "../../support/service.ts";
import { createApplication, stopApplications } from "./application.ts";
import { documentsOf, messagesOf, numbered } from "./events.ts";
import { PLATFORMS } from "./platform.ts";

afterEach(() => Promise.all([stopApplications(), killServices()]));

describe.each(PLATFORMS)("the handler under PHP-FPM: $name", (platform) => {
  // A busy test machine may keep a healthy service from reading for longer than the default.
  async function connected() {
    const app = await createApplication(platform, { options: "'maxWaitMs' => 20000," });
    return { app, service: await app.startService() };
  }

  test("delivers each event of concurrent requests once and in order, from workers of another user", async () => {
    const { app, service } = await connected();
    const names = numbered("request", 40);
    const replies = await Promise.all(names.map((name) => app.request("events", name, 20)));

    const messages = messagesOf(await documentsOf(service, 800));
    for (const name of names) {
      expect(messages.filter((message) => message.startsWith(`${name} `))).toEqual(numbered(name, 20));
    }
    expect(new Set(replies.map(({ result }) => result.process)).size).toBeGreaterThan(1);
    expect(replies.map(({ result }) => result.user)).not.toContain(process.getuid());
    expect(app.fallbackFiles()).toEqual([]);
    expect(existsSync(join(app.directory, "storage/php-errors.log"))).toBe(false);
  });

  test("keeps context, exact numbers, and an exception's class, trace and previous", async () => {
    const { app, service } = await connected();
    await app.request("checkout");

    const [payment, failure] = await documentsOf(service, 2);
    expect(service.outputLines()[0]).toContain('{"request_id":"r-1","snowflake":9007199254740993,"total":30.0}');
    expect(payment).toMatchObject({
      message: "Zahlung bestätigt",
      level: 200,
      level_name: "INFO",
      channel: "production",
    });
    expect(payment.extra).toEqual({});
    expect(payment["@timestamp"]).toMatch(/:\d\d\.\d{6}/);
    expect(failure.context.exception).toMatchObject({
      class: "RuntimeException",
      message: "Gateway timed out",
      code: 504,
      file: expect.stringMatching(/Scenarios\.php:\d+$/),
      trace: expect.arrayContaining([expect.stringMatching(/public\/index\.php:\d+$/)]),
      previous: { class: "LogicException", message: "socket closed" },
    });
  });

  test("keeps what processors add", async () => {
    const { app, service } = await connected();
    await app.request("extra");
    expect(await documentsOf(service, 1)).toMatchObject([{ message: "Order 7", extra: { trace_id: "t-1" } }]);
  });

  test("logs values that JSON has no form for", async () => {
    const { app, service } = await connected();
    await app.request("oddValues");

    const [{ message, context }] = await documentsOf(service, 1);
    expect(message).toBe("caf\ufffd");
    expect(context).toEqual({
      "key\ufffd": "a\0b\nc",
      numbers: ["NAN", "-INF", 1],
      resource: "[resource(stream)]",
      date: "2026-01-02T03:04:05.678000+02:00",
      collection: { a: 1 },
      stringable: "/tmp/report.pdf",
      object: { shown: 1 },
      throws: expect.stringMatching(/^\[\w+@anonymous threw: no\]$/),
    });
  });

  test("cuts recursive and huge values, says so, and keeps the exception after them", async () => {
    const { app, service } = await connected();
    await app.request("endlessValues");

    const documents = await documentsOf(service, 4);
    expect(messagesOf(documents)).toEqual(["array", "object", "list", "text"]);
    for (const { context, extra } of documents) {
      expect(extra).toEqual({ logsluice_truncated: true });
      expect(context.exception.message).toBe("kept");
    }
    expect(documents[2].context.value).toEqual(Array.from({ length: 5000 }, (_, index) => index + 1));
    expect(documents[3].context.value).toBe("é".repeat(512 * 1024));
  });

  test("ends the loop of a value that logs itself", async () => {
    const { app, service } = await connected();
    await app.request("valueThatLogs");
    const messages = messagesOf(await documentsOf(service, 2));
    expect(messages).toEqual(["inner", "outer"]);
  });

  test.each([
    ["late", ["request", "terminating", "first shutdown function", "last shutdown function", "destructor"]],
    ["onlyInDestructor", ["destructor"]],
    ["exitInShutdownFunction", ["request"]],
  ])("delivers what is logged as the request ends: %s", async (scenario, expected) => {
    const { app, service } = await connected();
    await app.request(scenario);
    expect(messagesOf(await documentsOf(service, expected.length))).toEqual(expected);
  });

  test.each([
    ["an uncaught exception", ["throwException"], "thrown"],
    ["the time limit", ["exceedTimeLimit"], "Maximum execution time"],
    ["memory exhausted in one piece", ["exhaustMemory", 8_000_000], "Allowed memory size"],
    ["memory exhausted by pages", ["exhaustMemory", 4000], "Allowed memory size"],
    ["memory exhausted to the last byte", ["exhaustMemory", 10], "Allowed memory size"],
  ])("delivers %s once, and what came before", async (_, [scenario, ...args], cause) => {
    const { app, service } = await connected();
    expect((await app.request(scenario, ...args)).status).toBe(500);
    await service.lines(2);
    await app.request("events", "after", 1);

    const documents = await documentsOf(service, 3);
    expect(messagesOf(documents)).toEqual(["before", expect.stringContaining(cause), "after 0"]);
    expect(documents[1].level_name).toBe("ERROR");
  });
});
