import { readFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "../../support/binary.ts";

interface RunOptions {
  cwd?: string;
  env?: Record<string, string | undefined>;
  stdin?: string;
}

/** Runs a program that must succeed, and returns all that it printed. */
export async function run(command: string[], { stdin = "", ...options }: RunOptions = {}): Promise<string> {
  const child = Bun.spawn(command, { ...options, stdin: new Blob([stdin]), stderr: "pipe" });
  const [stdout, stderr, exitCode] = await Promise.all([child.stdout.text(), child.stderr.text(), child.exited]);
  if (exitCode !== 0) throw new Error(`${command.join(" ")} exited with ${exitCode}:\n${stdout}${stderr}`);
  return stdout + stderr;
}

/** The text of each fenced block of one language in a page. */
export function codeBlocks(page: string, language: string): string[] {
  const blocks = readFileSync(join(ROOT, page), "utf8").matchAll(/^```(\w*)\n(.*?)^```$/gms);
  return [...blocks].filter((block) => block[1] === language).map((block) => block[2]);
}
