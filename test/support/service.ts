import { existsSync, readFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import type { Subprocess } from "bun";
import { binary, cleanEnvironment, scratchDirectory } from "./binary.ts";
import { until } from "./until.ts";

const running = new Set<Subprocess>();

interface ServiceOptions {
  dataDir?: string;
  env?: Record<string, string>;
  cwd?: string;
  /** What the flags are given to, in place of the compiled executable's `run`. */
  command?: string[];
}

export type Service = Awaited<ReturnType<typeof startService>>;

/** Starts `logsluice run` from the compiled executable on a free port, and waits until it takes events. */
export async function startService(flags: string[] = [], options: ServiceOptions = {}) {
  const { dataDir = scratchDirectory(), cwd = scratchDirectory(), env, command = [binary(), "run"] } = options;
  const defaults = Object.entries({ "--http": "127.0.0.1:0", "--flush-interval": "20ms" });
  const unset = defaults.filter(([flag]) => !flags.includes(flag)).flat();
  const child = Bun.spawn([...command, "--data-dir", dataDir, ...unset, ...flags], {
    env: cleanEnvironment(env),
    cwd,
    stderr: "pipe",
  });
  running.add(child);
  child.exited.then(() => running.delete(child));

  let log = "";
  const logEnded = (async () => {
    for await (const text of child.stderr.pipeThrough(new TextDecoderStream())) log += text;
  })();
  const readyLine = await until("the service to start", async () => {
    const line = /^.*"logsluice is ready".*(?=\n)/m.exec(log)?.[0];
    if (line || child.exitCode === null) return line;
    await logEnded;
    throw new Error(`The service exited with ${child.exitCode}:\n${log}`);
  });
  const ready = JSON.parse(readyLine);
  const url: string = ready.http?.split(" ")[0];
  const socket: string = ready.socket;

  /** The lines of the local output, for a service with no cluster. */
  const outputLines = (index = "logs-prod") => {
    const file = join(dataDir, "output", `${index}.ndjson`);
    return existsSync(file) ? readFileSync(file, "utf8").split("\n").slice(0, -1) : [];
  };

  return {
    child,
    dataDir,
    url,
    socket,
    log: () => log,
    outputLines,
    post: (body: string | Uint8Array, headers: Record<string, string> = {}) =>
      fetch(`${url}/ingest`, { method: "POST", body, headers }),
    /** Connects to the Unix socket, writes, and closes. */
    write: (bytes: string | Uint8Array) =>
      new Promise<void>((resolve, reject) => {
        const client = connect(socket, () => client.end(bytes));
        client
          .resume()
          .on("error", reject)
          .on("close", () => resolve());
      }),
    /** Waits for at least `count` lines of local output and returns them all. */
    lines: (count: number, index?: string) =>
      until(`${count} documents`, () => (outputLines(index).length >= count ? outputLines(index) : undefined)),
    async stop(signal: NodeJS.Signals = "SIGTERM") {
      child.kill(signal);
      await logEnded;
      return await child.exited;
    },
  };
}

/** Kills every service that this process started and did not stop. */
export async function killServices(): Promise<void> {
  for (const child of running) child.kill("SIGKILL");
  await Promise.all([...running].map((child) => child.exited));
}
