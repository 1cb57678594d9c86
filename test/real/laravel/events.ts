import { dirname } from "node:path";
import { $ } from "bun";
import { binary, cleanEnvironment } from "../../support/binary.ts";
import type { Service } from "../../support/service.ts";
import { type Application, snippet } from "./application.ts";

export function messagesOf(events: { message: string }[]): string[] {
  return events.map((event) => event.message);
}

/** The messages that the scenario `events` logs. */
export function numbered(name: string, count: number): string[] {
  return Array.from({ length: count }, (_, number) => `${name} ${number}`);
}

/** Waits for at least `count` documents and returns them all. */
export async function documentsOf(service: Service, count: number) {
  return (await service.lines(count)).map((line) => JSON.parse(line));
}

/** Runs the documentation's script for delivering the fallback files. */
export async function sendFallback(app: Application, service: Service): Promise<void> {
  const env = cleanEnvironment({
    PATH: `${dirname(binary())}:${process.env.PATH}`,
    LOGSLUICE_DATA_DIR: service.dataDir,
  });
  await $`/bin/sh -c ${snippet("send-fallback")}`.cwd(app.directory).env(env).quiet();
}
