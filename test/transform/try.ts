import { join } from "node:path";
import { logsluice } from "../support/binary.ts";
import { writeFiles } from "./files.ts";

export function ndjson(events: (object | string)[]): string {
  return events.map((event) => `${typeof event === "string" ? event : JSON.stringify(event)}\n`).join("");
}

interface TryOptions {
  flags?: string[];
  env?: Record<string, string>;
}

/** Runs `logsluice try` on a transform: its text, or its files with the entry first. Documents lose their time. */
export async function tryTransform(
  program: string | Record<string, string>,
  events: (object | string)[] = [{}],
  { flags = [], env }: TryOptions = {},
) {
  const files = typeof program === "string" ? { "t.js": program } : program;
  const path = join(writeFiles(files), Object.keys(files)[0]);
  const result = await logsluice(["try", "--transform", path, ...flags], { stdin: ndjson(events), env });
  const stamped = result.stdout.split("\n").slice(0, -1);
  const lines = stamped.map((line) => line.replace(/^\{"@timestamp":"[^"]*",?/, "{"));
  return { ...result, stamped, lines, documents: lines.map((line) => JSON.parse(line)) };
}
