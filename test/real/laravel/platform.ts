import { chmodSync, cpSync, existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { Glob } from "bun";
import { scratchDirectory } from "../../support/binary.ts";
import { unpackDebian } from "./debian.ts";

/** A PHP and a Laravel, each from a Debian release. */
export interface Platform {
  readonly name: string;
  readonly phpRelease: string;
  readonly laravelRelease: string;
}

export const LARAVEL_8 = { name: "Laravel 8, Monolog 2, PHP 8.2", phpRelease: "bookworm", laravelRelease: "bookworm" };
export const LARAVEL_10 = { name: "Laravel 10, Monolog 3, PHP 8.4", phpRelease: "trixie", laravelRelease: "trixie" };
const OLDEST_PHP = { name: "Laravel 8, Monolog 2, PHP 7.4", phpRelease: "bullseye", laravelRelease: "bookworm" };

/** Debian 11 is leaving the mirrors, so its PHP is run on request only. */
export const PLATFORMS: Platform[] = process.env.TEST_OLDEST_PHP ? [OLDEST_PHP] : [LARAVEL_8, LARAVEL_10];

const PHP_PACKAGES = ["php-cli", "php-fpm", "php-curl", "php-mbstring", "php-msgpack", "php-sqlite3"];
const LARAVEL_PACKAGES = ["php-laravel-framework", "php-guzzlehttp-guzzle"];
const RUNTIME_FILES = ["lib/*-linux-*/*.so*", "usr/lib/*-linux-*/*.so*", "usr/lib/php/*/*.so", "usr/*bin/php*"];
const EXTENSIONS = "ctype curl dom iconv intl json mbstring msgpack pdo pdo_sqlite posix tokenizer".split(" ");

/** Command lines that start the platform's PHP. */
export interface Php {
  readonly cli: string[];
  readonly fpm: string[];
}

const installed = new Map<Platform, Promise<Php>>();

/** Copies a platform out of the cache, which other users cannot read, once for each process. */
export function installPlatform(platform: Platform): Promise<Php> {
  const php = installed.get(platform) ?? install(platform);
  installed.set(platform, php);
  return php;
}

/** A scratch directory that other users may enter. */
export function sharedDirectory(): string {
  const directory = scratchDirectory();
  chmodSync(directory, 0o755);
  return directory;
}

async function install({ phpRelease, laravelRelease }: Platform): Promise<Php> {
  const directory = sharedDirectory();
  const runtime = join(directory, "runtime");
  const libraries = join(directory, "libraries");
  copyRuntime(await unpack(phpRelease, laravelRelease), runtime);
  copyLibraries(await unpack(laravelRelease, laravelRelease), libraries);

  const ini = join(directory, "php.ini");
  const extensions = EXTENSIONS.map((name) => join(runtime, `${name}.so`)).filter(existsSync);
  const settings = [
    ...extensions.map((path) => `extension=${path}`),
    `zend_extension=${runtime}/opcache.so`,
    "opcache.file_update_protection=0",
    `include_path=${libraries}`,
  ];
  writeFileSync(ini, settings.join("\n"));

  // Each release's PHP needs that release's C library, so it is started through that release's loader.
  const file = (name: RegExp) => join(runtime, readdirSync(runtime).find((entry) => name.test(entry)) ?? name.source);
  const command = (program: RegExp) => [file(/^ld-linux/), "--library-path", runtime, file(program), "-n", "-c", ini];
  return { cli: command(/^php\d/), fpm: command(/^php-fpm\d/) };
}

function unpack(release: string, laravelRelease: string): Promise<string> {
  return unpackDebian(release, release === laravelRelease ? [...PHP_PACKAGES, ...LARAVEL_PACKAGES] : PHP_PACKAGES);
}

function copyRuntime(root: string, target: string): void {
  for (const pattern of RUNTIME_FILES) {
    for (const path of new Glob(pattern).scanSync({ cwd: root, onlyFiles: false })) {
      cpSync(join(root, path), join(target, basename(path)), { verbatimSymlinks: true });
    }
  }
}

function copyLibraries(root: string, target: string): void {
  cpSync(join(root, "usr/share/php"), target, { recursive: true, verbatimSymlinks: true });
  // Debian 13's autoloaders name each other by absolute path, which would load the machine's own Laravel.
  for (const path of new Glob("**/*autoload.php").scanSync({ cwd: target, absolute: true })) {
    writeFileSync(path, readFileSync(path, "utf8").replaceAll("/usr/share/php", target));
  }
}
