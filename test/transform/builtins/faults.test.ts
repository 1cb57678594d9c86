import { describe, expect, test } from "bun:test";
import { join } from "node:path";
import { isBareEcho, Occurrences } from "../../../src/base/occurrences.ts";
import { logsluice, ROOT } from "../../support/binary.ts";
import { openChain } from "../offline.ts";

const CHAIN = ["builtin:redact", "builtin:laravel-ecs"];
const { run } = await openChain(CHAIN);

async function documentsOfText(stdin: string) {
  const { stdout } = await logsluice(["try", ...CHAIN.flatMap((step) => ["--transform", step])], { stdin });
  return stdout
    .trimEnd()
    .split("\n")
    .map((line) => JSON.parse(line));
}

async function errorsOfFile(name: string) {
  const text = await Bun.file(join(ROOT, "test/fixtures/faults", `${name}.log`)).text();
  return (await documentsOfText(text)).map(({ error }) => error);
}

async function documentsOf(events: object[]) {
  return (await run(events)).map(({ documents }) => documents[0]);
}

const errorsOf = async (events: object[]) => (await documentsOf(events)).map(({ error }) => error);

/** Letters that show which errors share a key, such as "AAB". One with no key is a dash. */
function groupsOf(errors): string {
  const keys = [...new Set(errors.flatMap((error) => error?.grouping_key ?? []))];
  return errors.map((error) => "ABCDEFGHIJKL"[keys.indexOf(error?.grouping_key)] ?? "-").join("");
}

const FRAMEWORK = "/srv/a/vendor/laravel/framework/src/Illuminate";

/** As the Composer package sends it. */
function thrown(message: string, { type = "Exception", file = "app/Pay.php:12", ...more } = {}) {
  const trace = [`/srv/a/${file}`, `${FRAMEWORK}/Foundation/Http/Kernel.php:144`, "/srv/a/public/index.php:17"];
  const exception = { class: type, message, file: "/srv/a/vendor/b/Client.php:1", trace, ...more };
  return { message, level_name: "ERROR", context: { exception } };
}

const logged = (message: string, context = {}) => ({ message, level_name: "ERROR", context });

describe("text logs", () => {
  const VIEW = "resources/views/cart/summary.blade.php";
  const API = "app/Services/Api.php";
  const CONTROLLERS = "app/Http/Controllers";
  const POTS = `${CONTROLLERS}/PotController.php:19`;

  test.each([
    ["blade-culprit", "AB", [VIEW, VIEW]],
    ["culprit-entry-script", "ABC", [undefined, undefined, "app/Firing/Schedule.php:22"]],
    ["culprit-missing-controller", "AB", [`${CONTROLLERS}/ShelfController.php`, `${CONTROLLERS}/ClayController.php`]],
    ["group-merges-digit-names", "AB", Array(2).fill(`${API}:20`)],
    ["group-merges-http-status", "ABC", Array(3).fill(`${API}:20`)],
    [
      "group-splits-logged-twice",
      "AA",
      ["resources/views/kilns/load.blade.php:12", "resources/views/kilns/load.blade.php"],
    ],
    ["group-splits-on-call-site", "AAAB", [POTS, "app/Firing/Planner.php:44", undefined, POTS]],
    ["group-splits-on-paths", "AAA", Array(3).fill(`${API}:20`)],
    ["group-splits-on-values", "AABB", Array(4).fill(`${API}:20`)],
    ["keyless-error-message", "AAB-", Array(4).fill(undefined)],
    ["keyless-trace-in-context", "AA", Array(2).fill("app/Photos/Store.php:35")],
    ["middleware-culprit", "AAA", Array(3).fill(undefined)],
    ["slow-log-one-group", "AB", Array(2).fill(undefined)],
  ])("%s has the keys %s", async (name, groups, culprits) => {
    const errors = await errorsOfFile(name);
    expect(groupsOf(errors)).toBe(groups);
    expect(errors.map((error) => error?.culprit)).toEqual(culprits);
  });

  // An earlier release gave these, and teams may have saved them. They must never be updated.
  test.each([
    ["blade-culprit", ["22f5fa0bd21ca794", "74f2c7affb63031f"]],
    ["culprit-entry-script", ["40d7b54a7db072a0", "621c65629bd63f5b", "cfbdd66c54bf90a6"]],
    ["culprit-missing-controller", ["680ccb20847269c9", "678d90fc877a7b2a"]],
    ["group-splits-logged-twice", ["f6bddd609689552e"]],
    ["group-splits-on-call-site", ["f41e872a4271f085"]],
    ["middleware-culprit", ["78658eb95aa13a15"]],
  ])("%s keeps its released keys", async (name, keys) => {
    expect((await errorsOfFile(name)).map(({ grouping_key }) => grouping_key)).toEqual(expect.arrayContaining(keys));
  });

  test("an exception has the same key as text and from the package", async () => {
    const [fromText] = await errorsOfFile("middleware-culprit");
    const exception = {
      class: "Illuminate\\Contracts\\Container\\BindingResolutionException",
      message: "Target [App\\Contracts\\Mailer] is not instantiable.",
      file: `${FRAMEWORK}/Container/Container.php:9`,
      trace: [
        `App\\Http\\Middleware\\Other->handle() at ${FRAMEWORK}/Pipeline/Pipeline.php:170`,
        "/srv/a/app/Http/Middleware/EnsureAdmin.php:21",
        "/srv/a/public/index.php:17",
      ],
    };
    const [fromPackage] = await errorsOf([logged("Failed", { exception })]);
    expect(fromPackage.grouping_key).toBe(fromText.grouping_key);
  });
});

// Release 0d3e0a4 wrote these keys. They must never be updated.
const RELEASED = (await Bun.file(join(ROOT, "test/fixtures/faults/released-keys.ndjson")).text())
  .trimEnd()
  .split("\n")
  .map((line) => JSON.parse(line));

test.each(RELEASED)("$name keeps its released key", async ({ event, key }) => {
  expect((await errorsOf([event]))[0].grouping_key).toBe(key);
});

describe("Ignition's form of an error in a view has the key of Laravel's", () => {
  const VIEW = "/srv/a/resources/views/cart/total.blade.php";
  const ENGINE = `${FRAMEWORK}/View/Engines/CompilerEngine.php:70`;

  test.each([
    ["a view", `${VIEW}:3`, [ENGINE]],
    ["a view inside another", `${VIEW}:3`, [ENGINE, "/srv/a/resources/views/page.blade.php:1", ENGINE]],
    ["a route that a view misses", `${FRAMEWORK}/Routing/UrlGenerator.php:517`, [`${VIEW}:3`, ENGINE]],
  ])("for %s", async (name, file, frames) => {
    const { event, key } = RELEASED.find((released) => released.name === name);
    const [message] = event.context.exception.message.split(" (View: ");
    const trace = [...frames, "/srv/a/public/index.php:17"];
    const previous = { class: "ErrorException", message, file, trace };
    const exception = { ...previous, class: "Spatie\\LaravelIgnition\\Exceptions\\ViewException", previous };
    const [error] = await errorsOf([logged(message, { view: { view: VIEW }, exception })]);
    expect(error.grouping_key).toBe(key);
  });
});

describe("culprits", () => {
  test.each([
    [
      "a middleware that fails itself",
      { file: "app/Http/Middleware/Tenant.php:9" },
      "app/Http/Middleware/Tenant.php:9",
    ],
    ["the exception handler", { file: "app/Exceptions/Handler.php:39" }, undefined],
    ["a compiled view with no name", { file: `storage/framework/views/${"a1".repeat(16)}.php:3` }, undefined],
    [
      "a test that makes a request",
      { trace: [`${FRAMEWORK}/Foundation/Http/Kernel.php:1`, "/srv/a/tests/PayTest.php:5"] },
      undefined,
    ],
    [
      "a cause in the application",
      { trace: [], previous: { class: "E", file: "/srv/a/app/Rate.php:4" } },
      "app/Rate.php:4",
    ],
  ])("of %s", async (_, options, culprit) => {
    expect((await errorsOf([thrown("Failed", options)]))[0].culprit).toBe(culprit);
  });

  test("a model that fails while a view is rendered is the culprit, not the view", async () => {
    const previous = { class: "E", file: "/srv/a/vendor/b/C.php:1", trace: ["/srv/a/app/Models/Pot.php:8"] };
    const [error] = await errorsOf([thrown("No (View: /srv/a/resources/views/pot.blade.php)", { previous })]);
    expect(error.culprit).toBe("app/Models/Pot.php:8");
  });

  test.each([
    [{ file: "/srv/a/app/Pay.php", line: 12 }],
    [
      {
        trace: [{ file: "/srv/a/vendor/B.php", line: 1 }, { function: "f" }, { file: "/srv/a/app/Pay.php", line: 12 }],
      },
    ],
    [{ error: { message: "No", trace: ["#0 /srv/a/app/Pay.php(12): f()"] } }],
  ])("the parts of an exception name one: %j", async (context) => {
    expect((await errorsOf([logged("Failed", context)]))[0].culprit).toBe("app/Pay.php:12");
  });
});

describe("keys", () => {
  test.each([
    ["AA", "No query results for model [App\\Post] red-mug", "No query results for model [App\\Post] 7"],
    ["AA", '"red" is not a valid backing value for enum A', '"blue" is not a valid backing value for enum A'],
    ["AA", "fopen(/mnt/up/ada.png): Failed", "fopen(/mnt/up/bob/cv.pdf): Failed"],
    ["AA", "`GET https://a.example/items/red-mug` gave", "`GET https://a.example/items/blue-plate` gave"],
    ["AA", "Le caf\u00e9-12 est ferm\u00e9", "Le cafe\u0301-13 est ferme\u0301"],
    ["AA", "Could not parse 'soon': Failed", "Could not parse '20261345': Failed"],
    ["AB", "`GET https://a.example/v1/order-items` gave", "`GET https://a.example/v1/line-items` gave"],
    ["AA", 'Undefined array key "sku_1042"', 'Undefined array key "sku_977"'],
    [
      "AB",
      "cURL error 7: Failed (see x) for https://a.example/x",
      "cURL error 7: Failed (see x) for https://b.example/x",
    ],
    ["AB", "Unknown column 'line1' in 'field list'", "Unknown column 'line2' in 'field list'"],
    ["AB", "The gateway responded with 401", "The gateway responded with 503"],
  ])("are %s for %j and %j", async (groups, ...messages) => {
    expect(groupsOf(await errorsOf(messages.map((message) => thrown(message))))).toBe(groups);
  });

  test.each(["ERROR", "CRITICAL", "ALERT", "EMERGENCY", "fatal"])("an empty event at %s has one", async (level) => {
    expect(groupsOf(await errorsOf([{ level }, { level: "warning" }]))).toBe("A-");
  });

  test("of messages differ by the cause in their context", async () => {
    const events = ["No route 1", "No route 2", "No mailer"].map((error) => logged("Sync failed", { error }));
    expect(groupsOf(await errorsOf(events))).toBe("AAB");
  });

  test("follow a fingerprint, whatever else differs", async () => {
    const exception = thrown("Declined");
    const events = [
      logged("Gateway is down", { fingerprint: "gateway" }),
      { ...exception, context: { ...exception.context, fingerprint: ["gateway"] } },
      logged("Gateway is down", { fingerprint: ["gateway", 1] }),
      logged("Gateway is down", { fingerprint: ["gateway", 2] }),
      { level_name: "INFO", context: { fingerprint: "a browser's" } },
    ];
    expect(groupsOf(await errorsOf(events))).toBe("AABC-");
  });

  test("are the same with and without redaction, and after a second pass", async () => {
    const events = [thrown("Login failed, password=swordfish"), logged("Login failed, password=swordfish")];
    const expected = await errorsOf(events);
    const twice = await openChain(["builtin:laravel-ecs", "builtin:laravel-ecs"]);
    const keys = (await twice.run(events)).map(({ documents }) => documents[0].error.grouping_key);
    expect(keys).toEqual(expected.map(({ grouping_key }) => grouping_key));
  });
});

describe("an outage", () => {
  const REFUSED = "SQLSTATE[HY000] [2002] Connection refused";

  test.each([
    ["MySQL", "PDOException", REFUSED, "SQLSTATE[HY000]: General error: 2006 MySQL server has gone away"],
    [
      "PostgreSQL",
      "PDOException",
      'SQLSTATE[08006] [7] connection to server at "10.0.0.1", port 5432 failed: Connection refused',
      "SQLSTATE[HY000]: General error: 7 server closed the connection unexpectedly",
    ],
    ["phpredis", "RedisException", "Connection refused", "Redis server tcp://10.0.0.2:6379 went away"],
    [
      "Predis",
      "Predis\\Connection\\ConnectionException",
      "Connection refused [tcp://r:6380]",
      "Error while reading line",
    ],
    ["Beanstalkd", "Pheanstalk\\Exception\\ConnectionException", "Socket error 111: Connection refused", "Broken pipe"],
  ])("of %s is one fault, wherever it is met and however it is wrapped", async (_, type, first, second) => {
    const errors = await errorsOf([
      thrown(first, { type }),
      thrown(second, { type, file: "app/Cart.php:3" }),
      thrown("The cart could not be shown", { type: "App\\CartError", previous: { class: type, message: first } }),
      thrown("ERR wrong number of arguments", { type }),
    ]);
    expect(groupsOf(errors)).toBe("AAAB");
  });

  test("of a cache whose table is missing is one fault, but another table's is not an outage", async () => {
    const missing = (table: string, verb: string, file: string) =>
      thrown(`SQLSTATE[HY000]: General error: 1 no such table: ${table} (SQL: ${verb} from "${table}")`, { file });
    const events = ["cache", "jobs", "cache_pots"].flatMap((table) => [
      missing(table, "select *", "app/Cart.php:3"),
      missing(table, "delete", "app/Pay.php:3"),
    ]);
    expect(groupsOf(await errorsOf(events))).toBe("AABBCD");
  });

  test("is told from another by its service, connection and reason", async () => {
    const errors = await errorsOf([
      thrown(`${REFUSED} (Connection: mysql, SQL: select 1)`),
      logged(`Import failed: ${REFUSED}`),
      thrown(`${REFUSED} (Connection: reports, SQL: select 1)`),
      thrown("SQLSTATE[HY000] [1045] Access denied for user 'a'@'b'"),
      thrown("SQLSTATE[HY000] [1049] Unknown database 'a'"),
      thrown("Connection refused", { type: "RedisException" }),
      thrown("Connection refused"),
      thrown(`SQLSTATE[22001]: Too long (Connection: mysql, SQL: insert into logs values (${REFUSED}))`),
    ]);
    expect(groupsOf(errors)).toBe("AABCDEFG");
  });
});

describe("echoes", () => {
  function countOf(documents): number {
    const occurrences = new Occurrences();
    for (const { error } of documents) occurrences.add(error.echo);
    return occurrences.count;
  }

  test.each(["app/Export.php", "vendor/a/Rows.php"])("memory exhausted in %s counts once", async (file) => {
    const message = "Allowed memory size of 134217728 bytes exhausted (tried to allocate 4096 bytes)";
    const fromPhp = `PHP Fatal error:  ${message} in /srv/a/${file} on line 7`;
    const exception = {
      class: "Symfony\\Component\\ErrorHandler\\Error\\FatalError",
      message,
      file: `/srv/a/${file}:7`,
    };
    const [report] = await documentsOf([logged(message, { exception })]);
    const echoes = await documentsOfText(
      `[03-Apr-2026 10:15:00 UTC] ${fromPhp}\n` +
        `2026/04/03 10:15:00 [error] 9#9: *1 FastCGI sent in stderr: "PHP message: ${fromPhp}" while reading response header from upstream, client: 192.0.2.1\n`,
    );
    const errors = [report, ...echoes].map(({ error }) => error);
    expect(groupsOf(errors)).toBe("AAA");
    expect(errors.map(({ echo }) => echo)).toEqual([undefined, "php", "nginx"]);
    expect(countOf([report, ...echoes])).toBe(1);
    expect(countOf(echoes)).toBe(1);
  });

  test("nginx's own errors are none, and a 500 in its access log is a bare one", async () => {
    const access = (path: string) =>
      `192.0.2.1 - - [03/Apr/2026:10:15:00 +0000] "GET ${path} HTTP/1.1" 500 1 "-" "${path}"\n`;
    const documents = await documentsOfText(
      `2026/04/03 10:15:00 [error] 9#9: *1 upstream timed out, client: 192.0.2.1\n${["/orders/1", "/orders/2", "/pay"].map(access).join("")}`,
    );
    expect(groupsOf(documents.map(({ error }) => error))).toBe("ABBC");
    expect(documents.map(isBareEcho)).toEqual([false, true, true, true]);
  });

  test("the package's line about a request that answered 500 is a report", async () => {
    const logsluice = { event: { dataset: "laravel.request" }, http: { response: { status_code: 500 } } };
    const [error] = await errorsOf([{ ...logged("GET / answered 500"), extra: { logsluice } }]);
    expect(error).toEqual({ grouping_key: expect.any(String) });
  });

  test("attempts at a job count once each", async () => {
    const job = { laravel: { job: { name: "App\\Ship" } } };
    const report = { ...thrown("No carrier"), extra: { logsluice: job } };
    const line = {
      ...report,
      message: "Job App\\Ship failed on attempt 1",
      extra: { logsluice: { ...job, error: { echo: "job" } } },
    };
    const documents = await documentsOf([line, report, line, report]);
    expect(groupsOf(documents.map(({ error }) => error))).toBe("AAAA");
    expect(countOf(documents)).toBe(2);
  });

  test("an older package's line about a failed job is a bare echo, but its line about a timeout is a report", async () => {
    const extra = { logsluice: { laravel: { job: { name: "A" } } } };
    const messages = ["Job A failed on attempt 1 after 3 ms", "Job A timed out on attempt 1 after 3 ms"];
    const documents = await documentsOf(messages.map((message) => ({ ...logged(message), extra })));
    expect(documents.map(isBareEcho)).toEqual([true, false]);
  });
});
