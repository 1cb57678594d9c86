import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { parseArgs } from "node:util";

const { values } = parseArgs({ options: { outfile: { type: "string", default: "dist/logsluice" } } });

await Bun.build({
  entrypoints: [join(import.meta.dir, "src/main.ts"), join(import.meta.dir, "src/worker/main.ts")].filter(existsSync),
  root: join(import.meta.dir, "src"),
  format: "esm",
  splitting: true,
  external: ["msgpackr-extract"],
  define: { BUILD_COMMIT: '"unknown"' },
  compile: { outfile: resolve(values.outfile), autoloadDotenv: false, autoloadBunfig: false },
  plugins: [
    {
      name: "commands that are not written yet",
      setup(build) {
        build.onResolve({ filter: /(commands|scaffold)\/[a-z-]+\.ts$/ }, ({ path, resolveDir }) =>
          existsSync(join(resolveDir, path)) ? undefined : { path, external: true },
        );
      },
    },
  ],
});
