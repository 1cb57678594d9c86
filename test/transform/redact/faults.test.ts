import { expect, test } from "bun:test";
import fc from "fast-check";
import { loadBuiltin } from "../../../src/transform/host/load-builtin.ts";
import { logsluice } from "../../support/binary.ts";
import { libraryWith } from "./library.ts";
import { SECRETS, unmarked } from "./samples.ts";

const library = libraryWith();
const [redact, ecs] = ["redact", "laravel-ecs"].map((name) => {
  const builtin = loadBuiltin(`builtin:${name}`, library);
  return (event) => builtin(event, {});
});
const faultOf = ({ error }) => ({ type: error?.type, key: error?.grouping_key, culprit: error?.culprit });

const FRAMES = ["vendor/laravel/framework/src/Illuminate/Database/Connection.php", "app/Auth/Token.php"];
const traceOf = (root) => `${FRAMES.map((file, n) => `#${n} ${root}/${file}(31): App\\A->run()\n`).join("")}#2 {main}`;
const FORMS = {
  "Monolog's object": ({ type, message, root }) => ({
    message,
    context: {
      exception: {
        class: type,
        message,
        file: `${root}/${FRAMES[0]}:8`,
        trace: FRAMES.map((file) => `${root}/${file}:31`),
      },
    },
  }),
  "Monolog's text": ({ type, message, root }) => ({
    message,
    context: {
      exception: `[object] (${type}(code: 0): ${message} at ${root}/${FRAMES[0]}:8)\n[stacktrace]\n${traceOf(root)}\n`,
    },
  }),
  "PHP's text": ({ type, message, root }) => ({
    message: `${type}: ${message} in ${root}/${FRAMES[0]}:8\nStack trace:\n${traceOf(root)}`,
  }),
  "a message alone": ({ message }) => ({ message }),
};

/** A message that is itself a trace would be read as the exception. */
const messages = Object.values(SECRETS)
  .flat()
  .map(unmarked)
  .filter((text) => !/#\d|\.php/.test(text));
const faults = fc.record({
  type: fc.constantFrom("RuntimeException", "App\\Auth\\InvalidToken", "Illuminate\\Database\\QueryException"),
  message: fc.constantFrom(...messages),
  root: fc.constantFrom("/srv/shop", "/srv/clay works", "/var/www/token/release20260101"),
});

test.each(Object.keys(FORMS))("in %s, removing a secret changes no type, key or culprit, in either order", (form) => {
  fc.assert(
    fc.property(faults, (fault) => {
      const event = { level_name: "ERROR", ...FORMS[form](fault) };
      const unredacted = ecs(event);
      for (const document of [ecs(redact(event)), redact(unredacted)]) {
        expect(faultOf(document)).toEqual(faultOf(unredacted));
        expect(JSON.stringify(document)).not.toContain("ter2");
      }
    }),
    { seed: 22, numRuns: 1000 },
  );
});

const NAMINGS = [
  (secret) => ({ context: { password: secret } }),
  (secret) => ({ context: { request: { headers: [{ name: "X-Api-Key", value: secret }] } } }),
  (secret) => ({ extra: { db: { password: secret } } }),
];
const repeatedSecrets = fc.record({
  fault: faults,
  // Some are also a word of the class, the place or a frame.
  secret: fc.constantFrom("swordfish", "open sesame", "shop", "Token", "vendor", "RuntimeException", "x".repeat(300)),
  wording: fc.constantFrom("Nobody has @", "@ was refused, as was @", "SQLSTATE[HY000] [1045] Access denied for @"),
  naming: fc.constantFrom(...NAMINGS),
});

test.each(Object.keys(FORMS))("in %s, nor does a secret that only a key elsewhere names", (form) => {
  fc.assert(
    fc.property(repeatedSecrets, ({ fault, secret, wording, naming }) => {
      const written = FORMS[form]({ ...fault, message: wording.replaceAll("@", secret) });
      const named = naming(secret);
      const event = { level_name: "ERROR", ...written, ...named, context: { ...written.context, ...named.context } };
      const unredacted = ecs(event);
      expect(faultOf(ecs(redact(event)))).toEqual(faultOf(unredacted));
      expect(faultOf(redact(unredacted))).toEqual(faultOf(unredacted));
    }),
    { seed: 22, numRuns: 500 },
  );
});

test("a frame's arguments go in either order", () => {
  const trace = [{ file: "/srv/a/app/Auth.php", line: 3, function: "login", args: ["ada", "swordfish", 7] }];
  const event = { context: { exception: { class: "E", message: "No", file: "/srv/a/app/Auth.php:9", trace } } };
  expect(redact(ecs(event))).toEqual(ecs(redact(event)));
  expect(JSON.stringify(redact(ecs(event)))).not.toContain("swordfish");
});

test("a text log's failed queries lose their secrets and keep their traces", async () => {
  const log = `${import.meta.dir}/../../fixtures/redaction/failed-queries.log`;
  const { stdout } = await logsluice(["try", "--transform", "builtin:redact,builtin:laravel-ecs", log]);
  const errors = stdout
    .trimEnd()
    .split("\n")
    .map((line) => JSON.parse(line).error);
  expect(stdout).not.toMatch(/Basalt41wren|a2lsbg|kkkkLLLL/);
  const files = ["Rotate", "Rotate", "KeepAlive"];
  expect(errors.map(({ culprit }) => culprit)).toEqual(files.map((file) => `app/Accounts/${file}.php:31`));
  for (const { stack_trace } of errors) expect(stack_trace).toContain(":825)\n[stacktrace]\n#0 ");
  expect(errors[0].grouping_key).toBe(errors[1].grouping_key);
});
