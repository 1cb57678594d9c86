/** One failure, as the package, Laravel's text log, PHP-FPM and nginx each really write it. */

import { afterAll, beforeAll, describe, expect, test } from "bun:test";
import { truncateSync } from "node:fs";
import { join } from "node:path";
import { logsluice } from "../../support/binary.ts";
import { until } from "../../support/until.ts";
import { startNginx } from "../formats/web-server.ts";
import { connected, stopAll } from "./events.ts";
import { PLATFORMS, sharedDirectory } from "./platform.ts";
import { PHP_USER } from "./processes.ts";

const CHAIN = ["--transform", "builtin:redact,builtin:laravel-ecs"];
const CHANNELS = `
  'both' => ['driver' => 'stack', 'channels' => ['logsluice', 'single']],
  'single' => ['driver' => 'single', 'path' => storage_path('logs/laravel.log')],`;
const FILES = {
  "config/view.php": "<?php return ['paths' => [resource_path('views')], 'compiled' => storage_path('views')];",
  "storage/views/.keep": "",
  "resources/views/page.blade.php": "@include('cart.total')",
  "resources/views/cart/total.blade.php": "{{ $total }}",
};

const parseLines = (text: string) =>
  text
    .split("\n")
    .filter(Boolean)
    .map((line) => JSON.parse(line));
const faultOf = ({ error }) => ({ type: error.type, key: error.grouping_key, culprit: error.culprit });

/** The rows of `logsluice faults`. */
async function faultsIn(documents: object[], ...filters: string[]) {
  const stdin = documents.map((document) => `${JSON.stringify(document)}\n`).join("");
  return parseLines((await logsluice(["faults", "--json", "--from", "-", ...filters], { stdin })).stdout);
}

/** Waits until a text log holds an error that says `message`, and returns every such document. */
function errorsIn(file: string, message: string) {
  return until(`"${message}" in ${file}`, async () => {
    const documents = parseLines((await logsluice(["try", ...CHAIN, file])).stdout);
    const errors = documents.filter(({ error }) => error?.message?.includes(message));
    return errors.length > 0 && errors;
  });
}

describe.each(PLATFORMS)("faults: $name", (platform) => {
  let site: Awaited<ReturnType<typeof connected>>;
  let nginx: Awaited<ReturnType<typeof startNginx>>;
  let nginxDirectory: string;
  const pathOf = (name: string) => join(site.app.directory, name);
  const request = (...run: unknown[]) => nginx.get(`/scenario?run=${encodeURIComponent(JSON.stringify(run))}`);

  beforeAll(async () => {
    nginxDirectory = sharedDirectory();
    // A pool with no error log of its own writes PHP's errors to PHP-FPM's log and to nginx.
    const pool = [
      "[scenario]",
      `listen = ${nginxDirectory}/scenario.sock`,
      `user = ${PHP_USER}`,
      "pm = static",
      "pm.max_children = 1",
      "catch_workers_output = yes",
      "php_admin_flag[log_errors] = on",
    ];
    site = await connected(platform, { channels: CHANNELS, env: ["LOG_CHANNEL=both"], files: FILES, pool }, CHAIN);
    nginx = await startNginx("trixie", "UTC", nginxDirectory, pathOf("public/index.php"));
  }, 300_000);

  afterAll(() => Promise.all([nginx?.stop(), stopAll()]));

  test.each([
    ["in one piece", 8_000_000],
    ["to the last byte", 10],
  ])("memory exhausted %s has one key in three logs, and counts once", async (_, pieceBytes) => {
    const serverLogs = [pathOf("fpm.log"), join(nginxDirectory, "error.log")];
    for (const log of serverLogs) truncateSync(log);
    expect(await request("exhaustMemory", pieceBytes)).toBe(500);

    const [report] = await site.next(2);
    const [fromPhp, fromNginx] = await Promise.all(serverLogs.map((log) => errorsIn(log, "Allowed memory size")));
    expect(report.error.culprit).toMatch(/^app\/Troubles\.php:\d+$/);
    expect(report.error).not.toHaveProperty("echo");
    const { grouping_key } = report.error;
    expect(fromPhp).toMatchObject([{ error: { grouping_key, echo: "php" } }]);
    expect(fromNginx).toMatchObject([{ error: { grouping_key, echo: "nginx" } }]);
    expect(await faultsIn([report, ...fromPhp, ...fromNginx])).toMatchObject([{ grouping_key, count: 1 }]);
  });

  test("nine failed attempts at a job count as nine, and only the last as final", async () => {
    await request("dispatch", "failAfter", 0, true);
    await site.app.work("--tries=9");

    const documents = await site.next(18);
    const [fromText] = await errorsIn(pathOf("storage/logs/laravel.log"), "thrown");
    const { grouping_key } = fromText.error;
    expect(await faultsIn(documents)).toMatchObject([{ grouping_key, count: 9 }]);
    expect(await faultsIn(documents, "laravel.job.will_retry=false")).toMatchObject([{ grouping_key, count: 1 }]);
  });

  test.each([
    ["a query", ["badQuery"], "no such table", /^app\/Troubles\.php:\d+$/],
    ["a view inside another", ["render", "page"], "$total", /^resources\/views\/cart\/total\.blade\.php$/],
    ["a missing view", ["render", "gone"], "[gone] not found", /^app\/Troubles\.php:\d+$/],
  ])("the exception of %s is the same fault from the package and in the text log", async (_, run, message, culprit) => {
    expect(await request(...run)).toBe(500);

    const [fromPackage] = await site.next(2);
    const [fromText] = await errorsIn(pathOf("storage/logs/laravel.log"), message);
    expect(fromPackage.error.culprit).toMatch(culprit);
    expect(faultOf(fromText)).toEqual(faultOf(fromPackage));
  });
});
