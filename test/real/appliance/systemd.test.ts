import { expect, test } from "bun:test";
import { readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { binary, logsluice, scratchDirectory } from "../../support/binary.ts";
import { startService } from "../../support/service.ts";
import { run } from "./shell.ts";

async function init(...flags: string[]) {
  const directory = scratchDirectory();
  expect((await logsluice(["init", "systemd", directory, ...flags])).exitCode).toBe(0);
  return { unit: join(directory, "logsluice.service"), config: join(directory, "logsluice.toml") };
}

test("the unit passes systemd-analyze verify without a word", async () => {
  expect(await run(["systemd-analyze", "verify", (await init()).unit])).toBe("");
});

test("systemd rates the unit's exposure at 2 of 10 or less", async () => {
  const report = await run(["systemd-analyze", "security", "--offline=true", "--threshold=20", (await init()).unit]);
  expect(report).toContain("Overall exposure level");
});

test("the unit's command runs with the written settings, and lives through its reload", async () => {
  const { unit, config } = await init("--socket-group", String(process.getgid()));
  expect(readFileSync(unit, "utf8")).toContain(`\nExecStart=${binary()} run --config /etc/logsluice/logsluice.toml\n`);

  const service = await startService(["--config", config, "--socket", join(scratchDirectory(), "logsluice.sock")]);
  expect(statSync(service.socket).mode & 0o777).toBe(0o660);
  service.child.kill("SIGHUP");
  await service.write('{"message":"after the reload"}\n');
  expect(await service.lines(1)).toHaveLength(1);
  expect(await service.stop()).toBe(0);
});
