import { dirname, join } from "node:path/posix";
import flatten from "../../../transforms/flatten.js" with { type: "text" };
import geoip from "../../../transforms/geoip.js" with { type: "text" };
import culprit from "../../../transforms/laravel-ecs/culprit.js" with { type: "text" };
import error from "../../../transforms/laravel-ecs/error.js" with { type: "text" };
import exceptions from "../../../transforms/laravel-ecs/exceptions.js" with { type: "text" };
import grouping from "../../../transforms/laravel-ecs/grouping.js" with { type: "text" };
import outages from "../../../transforms/laravel-ecs/outages.js" with { type: "text" };
import secrets from "../../../transforms/laravel-ecs/secrets.js" with { type: "text" };
import servers from "../../../transforms/laravel-ecs/servers.js" with { type: "text" };
import values from "../../../transforms/laravel-ecs/values.js" with { type: "text" };
import laravelEcs from "../../../transforms/laravel-ecs.js" with { type: "text" };
import redact from "../../../transforms/redact.js" with { type: "text" };
import sample from "../../../transforms/sample.js" with { type: "text" };
import { UserError } from "../../base/errors.ts";

const PREFIX = "builtin:";
const SOURCES = new Map([
  ["builtin:flatten", flatten],
  ["builtin:geoip", geoip],
  ["builtin:laravel-ecs", laravelEcs],
  ["builtin:redact", redact],
  ["builtin:sample", sample],
]);

/** The files that builtins import. */
const PARTS = new Map([
  ["builtin:laravel-ecs/culprit.js", culprit],
  ["builtin:laravel-ecs/error.js", error],
  ["builtin:laravel-ecs/exceptions.js", exceptions],
  ["builtin:laravel-ecs/grouping.js", grouping],
  ["builtin:laravel-ecs/outages.js", outages],
  ["builtin:laravel-ecs/secrets.js", secrets],
  ["builtin:laravel-ecs/servers.js", servers],
  ["builtin:laravel-ecs/values.js", values],
]);

export function isBuiltin(name: string): boolean {
  return name.startsWith(PREFIX);
}

/** The name of what a builtin, or one of its files, imports as `specifier`. */
export function resolveInBuiltin(from: string, specifier: string): string {
  return isBuiltin(specifier) ? specifier : PREFIX + join(dirname(from.slice(PREFIX.length)), specifier);
}

export function builtinSource(name: string): string {
  const source = SOURCES.get(name) ?? PARTS.get(name);
  if (source === undefined) throw new UserError(`There is no ${name}. Choose from ${[...SOURCES.keys()].join(", ")}.`);
  return source;
}
