import { copyFileSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { type Application, createApplication, snippet, stopApplications } from "../real/laravel/application.ts";
import { LARAVEL_8, LARAVEL_10, type Platform } from "../real/laravel/platform.ts";
import { killServices } from "../support/service.ts";
import { until } from "../support/until.ts";
import { figure, median, type Report, type Table, type Target } from "./report.ts";

const EVENTS = 20;
const WARM_UP_REQUESTS = 20;
const DEFAULT_REQUESTS = 200;
const MAX_FROZEN_MS = 5;
/** Enough to fill the socket buffer of every PHP-FPM worker. */
const FILLING_REQUESTS = 250;

type Query = Record<string, string>;

const channel = (target: string, level = "info"): Query => ({ way: "channel", target, level });

/** The time that logging adds to a real Laravel request under PHP-FPM. */
export async function benchmarkPhp(binaryPath: string, requests = DEFAULT_REQUESTS): Promise<Report> {
  process.env.TEST_BINARY = binaryPath;
  const tables: Table[] = [];
  const targets: Target[] = [];
  for (const platform of [LARAVEL_8, LARAVEL_10]) {
    try {
      const report = await benchmarkPlatform(platform, requests);
      tables.push(report.table);
      targets.push(...report.targets);
    } finally {
      await Promise.all([stopApplications(), killServices()]);
    }
  }
  const summary =
    `${requests} requests for each row, taking turns, each logging ${EVENTS} events under PHP-FPM with OPcache. ` +
    "The time is taken inside PHP, from before the channel is made until after its last write.";
  return { summary, tables, targets };
}

async function benchmarkPlatform(platform: Platform, requests: number): Promise<{ table: Table; targets: Target[] }> {
  const single = "'single' => ['driver' => 'single', 'path' => storage_path('logs/laravel.log')],";
  const stock = snippet("stock-channel").replace("'logsluice' =>", "'stock' =>");
  const app = await createApplication(platform, { channels: (printed) => printed + stock + single });
  copyFileSync(join(import.meta.dir, "php-request.php"), join(app.directory, "public/bench.php"));
  const service = await app.startService(["--flush-interval", "1s"]);

  const healthy = await takeTurns(app, requests, {
    "the handler": channel("logsluice"),
    "Laravel's `single` channel": channel("single"),
    "stock SocketHandler": channel("stock"),
    "one HTTP call an event": { way: "http", target: `${service.url}/ingest` },
    "encoding alone, JSON": { way: "encode", target: "json_encode" },
    "encoding alone, MessagePack": { way: "encode", target: "msgpack_pack" },
  });
  const eventsEach = (WARM_UP_REQUESTS + requests) * EVENTS;
  const fileLines = readFileSync(join(app.directory, "storage/logs/laravel.log"), "utf8").split("\n").length - 1;
  if (fileLines !== eventsEach) throw new Error(`laravel.log has ${fileLines} lines, not ${eventsEach}`);
  await service.lines(3 * eventsEach);

  service.child.kill("SIGSTOP");
  for (let request = 0; request < FILLING_REQUESTS; request++) await timeRequest(app, channel("logsluice"));
  const keptBefore = app.fallbackEvents().length;
  const frozen = await takeTurns(app, requests, {
    "the handler, logsluice frozen": channel("logsluice"),
    "the handler, logsluice frozen, every event an error": channel("logsluice", "error"),
  });
  await until("every event to be kept", () => app.fallbackEvents().length === keptBefore + 2 * eventsEach);

  const [oursUs = Number.NaN, singleUs = Number.NaN] = [...healthy.values()].map(median);
  const rows = [...healthy, ...frozen].map(([name, timesUs]) => [
    name,
    ...[median(timesUs), percentile99(timesUs), Math.max(...timesUs), median(timesUs) / singleUs].map(figure),
  ]);
  const frozenMs = Math.max(...[...frozen.values()].map(percentile99)) / 1000;
  return {
    table: { header: [platform.name, "median µs", "p99 µs", "worst µs", "median ÷ `single`"], rows },
    targets: [
      { what: `${platform.name}: the handler ÷ \`single\``, measured: oursUs / singleUs, bound: "at most", limit: 1 },
      { what: `${platform.name}: frozen, p99 ms`, measured: frozenMs, bound: "at most", limit: MAX_FROZEN_MS },
    ],
  };
}

/** Taking turns spreads the machine's noise evenly. Returns each query's times in microseconds. */
async function takeTurns(
  app: Application,
  requests: number,
  queries: Record<string, Query>,
): Promise<Map<string, number[]>> {
  const times = new Map<string, number[]>(Object.keys(queries).map((name) => [name, []]));
  for (let round = -WARM_UP_REQUESTS; round < requests; round++) {
    // The order changes so that no row always follows the heaviest one.
    const order = Object.entries(queries).map((entry) => ({ entry, place: Math.random() }));
    for (const { entry } of order.sort((left, right) => left.place - right.place)) {
      const timeUs = await timeRequest(app, entry[1]);
      if (round >= 0) times.get(entry[0])?.push(timeUs);
    }
  }
  return times;
}

async function timeRequest(app: Application, query: Query): Promise<number> {
  const parameters = new URLSearchParams({ ...query, events: String(EVENTS) });
  const reply = await app.fastCgi("public/bench.php", "/", parameters.toString());
  const timeUs = Number.parseFloat(reply.split("\r\n\r\n")[1] ?? "");
  if (Number.isNaN(timeUs)) throw new Error(`The request ${parameters} failed:\n${reply}`);
  return timeUs;
}

function percentile99(values: number[]): number {
  return values.toSorted((left, right) => left - right)[Math.ceil(0.99 * values.length) - 1] ?? Number.NaN;
}
