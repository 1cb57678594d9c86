/**
 * Gives a bare `bun test` the timeout that `npm test` passes as a flag. bunfig.toml has no key for it, and what a preload sets
 * holds for the first file only, so it is set again as each file loads.
 */
import { setDefaultTimeout } from "bun:test";

const TIMEOUT_MS = 60_000;

Bun.plugin({
  name: "default timeout",
  setup(build) {
    build.onLoad({ filter: /\.test\.ts$/ }, async ({ path }) => {
      setDefaultTimeout(TIMEOUT_MS);
      return { contents: await Bun.file(path).text(), loader: "ts" };
    });
  },
});
