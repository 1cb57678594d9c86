import { join } from "node:path";
import { logsluice } from "../support/binary.ts";
import { type Service, startService } from "../support/service.ts";
import { until } from "../support/until.ts";
import { writeFiles } from "./files.ts";

/** Starts the service with a transform that has this text. */
export async function serve(source: string, flags: string[] = [], name = "t.js") {
  const directory = writeFiles({ [name]: source });
  return { ...(await startService(["--transform", join(directory, name), ...flags])), directory };
}

export async function statusOf(service: Service) {
  return await (await fetch(`${service.url}/status`)).json();
}

/** Waits until every event has an outcome, and returns the documents and the dead letters. */
export async function outcomes(service: Service) {
  await until("every event to have an outcome", async () => (await statusOf(service)).journal.pendingEvents === 0);
  const { stdout } = await logsluice(["dead-letters", "list", "--json", "--data-dir", service.dataDir]);
  const parse = (lines: string[]) => lines.map((line) => JSON.parse(line));
  return { documents: parse(service.outputLines()), letters: parse(stdout.split("\n").slice(0, -1)) };
}
