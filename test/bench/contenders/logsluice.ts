import { join } from "node:path";
import type { Contender } from "./contender.ts";

export const LOGSLUICE = "logsluice";

/** Only what says where events come from and go to is set. `settings`, by flag name, win over that. */
export function logsluice(executable: string, settings: Record<string, string>): Contender {
  return {
    name: LOGSLUICE,
    prepare(job, place) {
      const flags = {
        "data-dir": join(place.directory, "data"),
        socket: place.socket,
        http: `127.0.0.1:${place.httpPort}`,
        elasticsearch: place.destination.origin,
        ...(job.transform && { transform: join(import.meta.dir, "flatten.js") }),
        ...settings,
      };
      return { command: [executable, "run", ...Object.entries(flags).map(([name, value]) => `--${name}=${value}`)] };
    },
  };
}
