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
const objectOf = ({ type, message, root }) => ({
  class: type,
  message,
  file: `${root}/${FRAMES[0]}:8`,
  trace: FRAMES.map((file) => `${root}/${file}:31`),
});
const monologTextOf = ({ type, message, root }) =>
  `[object] (${type}(code: 0): ${message} at ${root}/${FRAMES[0]}:8)\n[stacktrace]\n${traceOf(root)}\n`;
const phpTextOf = ({ type, message, root }) =>
  `${type}: ${message} in ${root}/${FRAMES[0]}:8\nStack trace:\n${traceOf(root)}`;
const FORMS = {
  "Monolog's object": (fault) => ({ message: fault.message, context: { exception: objectOf(fault) } }),
  "Monolog's text": (fault) => ({ message: fault.message, context: { exception: monologTextOf(fault) } }),
  "PHP's text": (fault) => ({ message: phpTextOf(fault) }),
  "a message alone": ({ message }) => ({ message }),
  "an exception's parts": ({ message, root }) => ({
    message: "Failed",
    context: { error_message: message, trace: traceOf(root) },
  }),
  "a context that is a list": (fault) => ({ message: "Failed", context: [objectOf(fault)] }),
  "Fluent Bit's log": (fault) => ({ log: phpTextOf(fault) }),
  "pino's message": ({ message }) => ({ msg: message }),
  "pino's error": ({ type, message }) => ({
    msg: "Failed",
    err: { type, message, stack: `${type}: ${message}\n    at run (/srv/a.js:1:2)` },
  }),
  "GELF's message": ({ message }) => ({ short_message: message }),
  "GELF's text": (fault) => ({ short_message: "Failed", _exception: monologTextOf(fault) }),
  "GELF's JSON": (fault) => ({ short_message: "Failed", _ctxt_exception: JSON.stringify(objectOf(fault)) }),
  "the package's fields": (fault) => ({
    message: "Failed",
    extra: { logsluice: { error: { type: fault.type, message: fault.message, stack_trace: phpTextOf(fault) } } },
  }),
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
const ECHOED = ["swordfish", "open sesame", "Otter32fern", 'sword"fish/', "x".repeat(300)];
const joined = (one, other) => (Array.isArray(one) ? [...one, other ?? {}] : { ...one, ...other });
const repeatedSecrets = fc.record({
  fault: faults,
  // Some are also a word of the class, the place or a frame.
  secret: fc.constantFrom(...ECHOED, "shop", "Token", "vendor", "RuntimeException", "ERROR", "class"),
  wording: fc.constantFrom("Nobody has @", "@ was refused, as was @", "SQLSTATE[HY000] [1045] Access denied for @"),
  naming: fc.constantFrom(...NAMINGS),
});

test.each(Object.keys(FORMS))("in %s, nor does a secret that only a key elsewhere names", (form) => {
  fc.assert(
    fc.property(repeatedSecrets, ({ fault, secret, wording, naming }) => {
      const written = FORMS[form]({ ...fault, message: wording.replaceAll("@", secret) });
      const named = naming(secret);
      const [context, extra] = ["context", "extra"].map((key) => joined(written[key], named[key]));
      const event = { level_name: "ERROR", ...written, context, extra };
      const unredacted = ecs(event);
      for (const document of [ecs(redact(event)), redact(unredacted)]) {
        expect(faultOf(document)).toEqual(faultOf(unredacted));
        expect(JSON.stringify(document)).not.toMatch(/sword\W*fish|sesame|Otter|xxxx/);
      }
    }),
    { seed: 22, numRuns: 500 },
  );
});

test.each([
  ["a fingerprint", { context: { fingerprint: ["login", "for hunter&two"] } }],
  [
    "a request's path",
    { event: { dataset: "laravel.request" }, http: { response: { status_code: 500 } }, url: { path: "/a/hunter&two" } },
  ],
])("nor does a named secret that is repeated in %s", (_, fields) => {
  const event = { level_name: "ERROR", message: "Failed", extra: { password: "hunter&two" }, ...fields };
  const redacted = ecs(redact(event));
  expect(JSON.stringify(redacted)).not.toContain("hunter");
  expect(redacted.error.grouping_key).toBeString();
  expect(faultOf(redacted)).toEqual(faultOf(ecs(event)));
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
