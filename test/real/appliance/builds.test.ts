import { afterEach, beforeAll, expect, test } from "bun:test";
import { join } from "node:path";
import { ROOT, scratchDirectory } from "../../support/binary.ts";
import { killServices } from "../../support/service.ts";
import { expectWholePipeline } from "./pipeline.ts";
import { run } from "./shell.ts";

const BUILD_TIMEOUT_MS = 900_000;

/** What `file` says of each target. */
const KINDS = {
  "darwin-arm64": /Mach-O 64-bit arm64/,
  "darwin-x64": /Mach-O 64-bit x86_64/,
  "linux-arm64": /ARM aarch64.*ld-linux/,
  "linux-arm64-musl": /ARM aarch64.*ld-musl/,
  "linux-x64": /x86-64.*ld-linux/,
  "linux-x64-musl": /x86-64.*ld-musl/,
};

const outdir = scratchDirectory();
const built = (target: string) => join(outdir, `logsluice-${target}`);

beforeAll(
  () => run([process.execPath, "build.ts", "--target", "all", "--outdir", outdir], { cwd: ROOT }),
  BUILD_TIMEOUT_MS,
);
afterEach(killServices);

test("every build has its checksum", async () => {
  const lines = Object.keys(KINDS).map((target) => `logsluice-${target}: OK\n`);
  expect(await run(["sha256sum", "--check", "SHA256SUMS"], { cwd: outdir })).toBe(lines.join(""));
});

test.each(Object.entries(KINDS))("%s is for its platform", async (target, kind) => {
  expect(await run(["file", "--brief", built(target)])).toMatch(kind);
});

test("linux-x64 runs", () => expectWholePipeline({ command: [built("linux-x64"), "run"] }));

test("linux-arm64 runs under QEMU", () =>
  expectWholePipeline({
    command: ["qemu-aarch64", "-L", "/usr/aarch64-linux-gnu", built("linux-arm64"), "run", "--transform-timeout=1m"],
  }));
