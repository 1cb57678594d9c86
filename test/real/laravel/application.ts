import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { $, type Subprocess } from "bun";
import { logsluice } from "../../support/binary.ts";
import { startService } from "../../support/service.ts";
import { until } from "../../support/until.ts";
import { installPlatform, type Platform, sharedDirectory } from "./platform.ts";

export const PHP_USER = "www-data";
export const FPM_WORKERS = 4;

const AS_PHP_USER = ["setpriv", `--reuid=${PHP_USER}`, `--regid=${PHP_USER}`, "--clear-groups"];
const JOBS_TABLE = `create table jobs (id integer primary key autoincrement, queue text, payload text,
  attempts integer, reserved_at integer, available_at integer, created_at integer)`;

const running = new Set<Subprocess>();

/** A piece of code that the documentation shows and the tests run. */
export function snippet(name: string): string {
  return readFileSync(join(import.meta.dir, "snippets", `${name}.txt`), "utf8");
}

/** The channel among the instructions that `init laravel` prints. */
export function printedChannel(instructions: string): string {
  const lines = instructions.split("\n").filter((line) => line.startsWith("    "));
  return lines.map((line) => `${line.slice(4)}\n`).join("");
}

interface ApplicationOptions {
  /** Makes the entries of `channels` in config/logging.php from the one that `init laravel` printed. */
  channels?: (printed: string) => string;
  /** More of the handler's options, as PHP. */
  options?: string;
}

export type Application = Awaited<ReturnType<typeof createApplication>>;

/** A Laravel application, set up as the documentation says, with its configuration cached and PHP-FPM serving it. */
export async function createApplication(platform: Platform, { channels, options = "" }: ApplicationOptions = {}) {
  if (process.getuid?.() !== 0) throw new Error(`The Laravel tests must run as root, to run PHP as ${PHP_USER}.`);
  const php = await installPlatform(platform);
  const directory = sharedDirectory();
  const path = (name: string) => join(directory, name);
  const socket = path("logsluice.sock");

  cpSync(join(import.meta.dir, "application"), directory, { recursive: true });
  const printed = printedChannel((await logsluice(["init", "laravel", directory])).stdout);
  const entries = channels?.(printed) ?? printed.replace("'with' => [", `'with' => [${options}`);
  writeFileSync(path("config/logging.php"), `<?php return ['default' => 'logsluice', 'channels' => [${entries}]];`);
  writeFileSync(path(".env"), `LOGSLUICE_SOCKET=${socket}\n`);
  for (const name of ["storage/logs", "bootstrap/cache"]) mkdirSync(path(name), { recursive: true });
  await $`${php.cli} -r ${`(new PDO('sqlite:storage/queue.sqlite'))->exec('${JOBS_TABLE}');`}`.cwd(directory);
  await $`chown -R ${PHP_USER}: storage bootstrap/cache`.cwd(directory);

  const artisan = (args: string[], launcher = AS_PHP_USER) =>
    spawn([...launcher, ...php.cli, path("artisan"), ...args]);
  await outputOf(artisan(["config:cache"]));
  await startFpm(php.fpm, directory);

  /** Returns what the script printed, with its headers. */
  function fastCgi(script: string, uri: string, query: string): Promise<string> {
    const env = { SCRIPT_FILENAME: path(script), REQUEST_METHOD: "GET", REQUEST_URI: uri, QUERY_STRING: query };
    return outputOf(spawn(["cgi-fcgi", "-bind", "-connect", path("fpm.sock")], env));
  }

  /** Runs a scenario in a request. The response comes before the request's end, and so before its flush. */
  async function request(scenario: string, ...args: unknown[]) {
    const query = `arguments=${encodeURIComponent(JSON.stringify(args))}`;
    const [head = "", body = ""] = (await fastCgi("public/index.php", `/${scenario}`, query)).split("\r\n\r\n");
    const status = Number(/^Status: (\d+)/m.exec(head)?.[1] ?? 200);
    return { status, result: status === 200 ? JSON.parse(body) : body };
  }

  const fallbackFiles = () =>
    readdirSync(path("storage/logs"))
      .filter((name) => name.startsWith("logsluice-"))
      .map((name) => path(`storage/logs/${name}`));
  const fallbackEvents = () =>
    fallbackFiles()
      .flatMap((file) => readFileSync(file, "utf8").split("\n").slice(0, -1))
      .map((line) => JSON.parse(line));

  return {
    directory,
    socket,
    artisan,
    fastCgi,
    request,
    fallbackFiles,
    fallbackEvents,
    /** Waits for at least `count` events in the fallback files and returns them all. */
    fallback: (count: number) =>
      until(`${count} events in the fallback file`, () => (fallbackEvents().length >= count ? fallbackEvents() : null)),
    /** Runs a scenario in an Artisan command. */
    command: async (scenario: string, ...args: unknown[]) =>
      JSON.parse(await outputOf(artisan(["scenario", scenario, JSON.stringify(args)]))),
    /** Starts logsluice on the socket that the application writes to. */
    startService: (flags: string[] = [], dataDir?: string) =>
      startService(["--socket", socket, "--socket-group", PHP_USER, ...flags], { dataDir }),
  };
}

async function startFpm(command: string[], directory: string): Promise<void> {
  const socket = join(directory, "fpm.sock");
  const settings = [
    "[global]",
    `error_log = ${directory}/fpm.log`,
    "[www]",
    `listen = ${socket}`,
    `user = ${PHP_USER}`,
    `php_admin_value[error_log] = ${directory}/storage/php-errors.log`,
    "pm = static",
    `pm.max_children = ${FPM_WORKERS}`,
  ];
  writeFileSync(join(directory, "fpm.conf"), settings.join("\n"));
  const fpm = spawn([...command, "--nodaemonize", "--fpm-config", join(directory, "fpm.conf")]);
  await until("PHP-FPM to listen", async () => (fpm.exitCode === null ? existsSync(socket) : await outputOf(fpm)));
}

function spawn(command: string[], env: Record<string, string> = {}) {
  const child = Bun.spawn(command, { env: { PATH: process.env.PATH, ...env }, cwd: "/", stderr: "pipe" });
  running.add(child);
  child.exited.then(() => running.delete(child));
  return child;
}

/** Throws if the process fails or prints on standard error, where PHP's own complaints go. */
export async function outputOf(child: Subprocess<"ignore", "pipe", "pipe">): Promise<string> {
  const [stdout, stderr, exitCode] = await Promise.all([child.stdout.text(), child.stderr.text(), child.exited]);
  if (exitCode !== 0 || stderr) throw new Error(`PHP exited with ${exitCode}:\n${stdout}${stderr}`);
  return stdout;
}

/** Stops every PHP process that was started here. PHP-FPM needs SIGTERM to take its workers along. */
export async function stopApplications(): Promise<void> {
  for (const child of running) child.kill("SIGTERM");
  await Promise.all([...running].map((child) => child.exited));
}
