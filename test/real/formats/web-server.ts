import { chmodSync, cpSync, existsSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { Glob } from "bun";
import { scratchDirectory } from "../../support/binary.ts";
import { until } from "../../support/until.ts";
import { unpackDebian } from "../laravel/debian.ts";

/** nginx in front of PHP-FPM, from a Debian release, with every log in a file and the host in `zone`. */
export async function startWebServer(release: string, zone: string) {
  const { find, start } = await programsOf(release, zone);
  const directory = scratchDirectory();
  chmodSync(directory, 0o755);
  const path = (name: string) => join(directory, name);
  cpSync(join(import.meta.dir, "site"), directory, { recursive: true });

  // The pool `www` has PHP's error log. Without one, `bare` sends errors to its standard error and to nginx.
  const pool = (name: string) => `[${name}]
    listen = ${path(`${name}.sock`)}
    pm = static
    pm.max_children = 2
    catch_workers_output = yes
    php_admin_flag[log_errors] = on
    php_admin_flag[display_errors] = off
    request_slowlog_timeout = 1s
    slowlog = ${path("slow.log")}`;
  writeFileSync(
    path("fpm.conf"),
    `[global]
    error_log = ${path("fpm.log")}
    ${pool("bare")}
    ${pool("www")}
    php_admin_value[error_log] = ${path("php.log")}`.replace(/^ +/gm, ""),
  );
  const posix = `extension=${find("usr/lib/php/*/posix.so")}`;
  const fpm = start(find("usr/sbin/php-fpm*"), "-n", "-d", posix, "-F", "-R", "-y", path("fpm.conf"));
  const stopFpm = async () => {
    fpm.kill();
    await fpm.exited;
  };
  try {
    await until("PHP-FPM", () => existsSync(path("www.sock")));
    const nginx = await startNginx(release, zone, directory, path("index.php"));
    return { path, get: nginx.get, stop: () => Promise.all([nginx.stop(), stopFpm()]) };
  } catch (error) {
    await stopFpm();
    throw error;
  }
}

/** It has its logs in `directory`, and passes a request for `/NAME` to the pool that listens there on `NAME.sock`. */
export async function startNginx(release: string, zone: string, directory: string, script: string) {
  const { find, start } = await programsOf(release, zone);
  const path = (name: string) => join(directory, name);
  const temporaryPaths = ["client_body", "fastcgi", "proxy", "scgi", "uwsgi"].map((kind) => `${kind}_temp_path tmp;`);
  writeFileSync(
    path("nginx.conf"),
    `daemon off; master_process off; pid nginx.pid; user root; events {}
    http {
      access_log access.log; ${temporaryPaths.join(" ")}
      server {
        listen unix:${path("nginx.sock")}; server_name shop.example;
        set_real_ip_from unix:; real_ip_header X-Real-IP;
        location ~ ^/(\\w+)$ {
          fastcgi_pass unix:${directory}/$1.sock;
          fastcgi_param SCRIPT_FILENAME ${script};
          fastcgi_param REQUEST_METHOD $request_method;
          fastcgi_param REQUEST_URI $request_uri;
          fastcgi_param QUERY_STRING $query_string;
        }
      }
    }`,
  );

  const nginx = start(find("usr/sbin/nginx"), "-p", directory, "-e", path("error.log"), "-c", path("nginx.conf"));
  const stop = async () => {
    nginx.kill();
    await nginx.exited;
  };
  await until("nginx", () => existsSync(path("nginx.sock"))).catch(async (error) => {
    await stop();
    throw error;
  });

  async function get(uri: string): Promise<number> {
    const headers = { "X-Real-IP": "2001:db8::9", "User-Agent": 'A "quoted" agent', Referer: "https://shop.example/" };
    const response = await fetch(`http://shop.example${uri}`, { unix: path("nginx.sock"), headers });
    await response.text();
    return response.status;
  }
  return { get, stop };
}

async function programsOf(release: string, zone: string) {
  const root = await unpackDebian(release, ["nginx", "php-fpm"]);
  const find = (pattern: string) => [...new Glob(pattern).scanSync({ cwd: root, absolute: true })].sort()[0];
  // Each release's programs need that release's C library, so they are started through its loader.
  const loaderPath = find("lib/*-linux-*/ld-linux*") ?? find("usr/lib/*-linux-*/ld-linux*");
  const libraries = [loaderPath, find("usr/lib/*-linux-*/libssl.so*")].map((library) => dirname(library));
  const loader = [loaderPath, "--library-path", libraries.join(":")];
  const start = (...command: string[]) => Bun.spawn([...loader, ...command], { env: { TZ: zone } });
  return { find, start };
}
