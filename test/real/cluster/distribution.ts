import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";

/** The newest line that runs on Java 17. Version 9 needs ES_JAVA_HOME to name Java 21 or later. */
const DEFAULT_VERSION = "8.19.4";
const ARTIFACT = "org.elasticsearch.distribution.integ-test-zip:elasticsearch";

/** Unpacks Elasticsearch's own test distribution into `directory` and returns its home. */
export async function unpackDistribution(directory: string): Promise<string> {
  const version = process.env.TEST_ELASTICSEARCH_VERSION ?? DEFAULT_VERSION;
  await run(["unzip", "-q", await cachedArchive(version)], directory);
  return join(directory, `elasticsearch-${version}`);
}

async function cachedArchive(version: string): Promise<string> {
  const cache = join(process.env.XDG_CACHE_HOME ?? join(homedir(), ".cache"), "logsluice-test");
  const name = `elasticsearch-${version}.zip`;
  const archive = join(cache, name);
  if (existsSync(archive)) return archive;

  // Renamed into place, so that an interrupted download is never taken for the archive.
  mkdirSync(cache, { recursive: true });
  const download = mkdtempSync(join(cache, "download-"));
  try {
    const goal = ["dependency:copy", `-Dartifact=${ARTIFACT}:${version}:zip`, `-DoutputDirectory=${download}`];
    await run(["mvn", "--batch-mode", "--quiet", ...goal], download);
    renameSync(join(download, name), archive);
  } finally {
    rmSync(download, { recursive: true, force: true });
  }
  return archive;
}

async function run(command: [string, ...string[]], cwd: string): Promise<void> {
  if (!Bun.which(command[0])) throw new Error(`The test cluster needs ${command[0]}, or set TEST_ELASTICSEARCH_URL.`);
  const child = Bun.spawn(command, { cwd, stderr: "pipe" });
  const [stdout, stderr, exitCode] = await Promise.all([child.stdout.text(), child.stderr.text(), child.exited]);
  if (exitCode !== 0) throw new Error(`${command.join(" ")} exited with ${exitCode}:\n${stdout}${stderr}`);
}
