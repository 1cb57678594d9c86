import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

export const ROOT = join(import.meta.dir, "../..");

let built: string | undefined;

/** The compiled executable, built once for each test process so that it is never stale. */
export function binary(): string {
  if (process.env.TEST_BINARY) return process.env.TEST_BINARY;
  if (built) return built;
  const outfile = join(scratchDirectory(), "logsluice");
  const build = Bun.spawnSync([process.execPath, "build.ts", "--outfile", outfile], { cwd: ROOT });
  if (!build.success) throw new Error(`The build failed:\n${build.stderr}`);
  built = outfile;
  return built;
}

const scratchDirectories: string[] = [];

/** An empty directory that is removed by `removeScratchDirectories`. */
export function scratchDirectory(): string {
  const directory = mkdtempSync(join(tmpdir(), "logsluice-"));
  scratchDirectories.push(directory);
  return directory;
}

export function removeScratchDirectories(): void {
  for (const directory of scratchDirectories.splice(0)) rmSync(directory, { recursive: true, force: true });
}

/** The environment of a user who has set nothing for logsluice. */
export function cleanEnvironment(extra: Record<string, string> = {}): Record<string, string> {
  return { PATH: process.env.PATH ?? "", HOME: scratchDirectory(), ...extra };
}

interface CommandOptions {
  stdin?: string | Uint8Array;
  env?: Record<string, string>;
  cwd?: string;
}

/** Runs a command of the compiled executable to its end. */
export async function logsluice(args: string[], { stdin = "", env, cwd }: CommandOptions = {}) {
  const child = Bun.spawn([binary(), ...args], {
    stdin: new Blob([stdin]),
    stderr: "pipe",
    env: cleanEnvironment(env),
    cwd: cwd ?? scratchDirectory(),
    timeout: 120_000,
    killSignal: "SIGKILL",
  });
  const [stdout, stderr, exitCode] = await Promise.all([child.stdout.text(), child.stderr.text(), child.exited]);
  return { stdout, stderr, exitCode };
}
