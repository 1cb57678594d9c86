import { expect, test } from "bun:test";
import { join } from "node:path";
import { logsluice, scratchDirectory } from "../support/binary.ts";
import { writeFiles } from "./files.ts";
import { outcomes, serve } from "./service.ts";
import { ndjson, tryTransform } from "./try.ts";

test("an Error is kept with its name, cause and place in the TypeScript, beside the unchanged event", async () => {
  const source = `interface Order {
  id: number;
}
class Declined extends Error {
  name = "Declined";
  code: number = 42;
}
export default function transform(event: Order & { bad?: boolean }) {
  event.id = 0;
  if (event.bad) throw new Declined("no funds", { cause: new RangeError("too low") });
  return event;
}`;
  const service = await serve(source, [], "t.ts");
  const bad = '{"id":9007199254740993, "bad":true}';
  await service.post(ndjson([{ n: 1 }, bad, { n: 2 }]));
  const { documents, letters } = await outcomes(service);
  expect(documents.map(({ n }) => n)).toEqual([1, 2]);
  expect(letters).toMatchObject([
    {
      stage: "transform",
      event: bad,
      thrown: { name: "Declined", message: "no funds", code: 42, cause: { name: "RangeError", message: "too low" } },
    },
  ]);
  expect(letters[0].reason).toMatch(/^Declined: no funds at t\.ts:10:\d+$/);
  expect(letters[0].thrown.stack).toContain("at transform (t.ts:10:");
});

test("whatever else is thrown or rejected is kept as it was", async () => {
  const service = await serve(`
    const circular = { a: 1 };
    circular.self = circular;
    const VALUES = ["a\\0b", null, { code: 42 }, 0, undefined, [1n], circular, { get a() { throw 1 } }];
    export default ({ n, rejects }) => { if (rejects) return Promise.reject(VALUES[n]); throw VALUES[n] }`);
  const expected = [
    ['the transform threw "a\\u0000b"', "a\0b"],
    ["the transform threw null", null],
    ['the transform threw {"code":42}', { code: 42 }],
    ["the transform threw 0", 0],
    ["the transform threw undefined", undefined],
    ["the transform threw [1]", [1]],
    ['the transform threw {"a":1,"self":"[Circular]"}', { a: 1, self: "[Circular]" }],
    ["the transform threw a value that is too large, or throws when it is read", undefined],
  ];
  await service.post(ndjson([false, true].flatMap((rejects) => expected.map((_, n) => ({ n, rejects })))));
  const { letters } = await outcomes(service);
  expect(letters.map(({ reason, thrown }) => [reason, thrown])).toEqual([...expected, ...expected]);
});

test("a wrong result is an error, not a drop, and none of its event's documents is kept", async () => {
  const wrong = {
    "'text'": "returned a string, not an object",
    false: "returned a boolean",
    "0": "returned a number",
    "() => {}": "returned a function",
    "new Map()": "returned a Map",
    "new Error('e')": "returned an Error",
    "new Date()": "returned a string",
    "[{}, 7]": "returned a number in an array",
    "[[{}]]": "returned an array in an array",
    "[Promise.resolve({})]": "returned a Promise in an array",
    "((a) => (a.a = a))({})": "returned a circular structure",
    "Array.from({ length: 70000 }, () => ({}))": "returned too much",
    "(meta.index = 7, {})": "meta.index must be a string, not a number",
    "(meta.index = 'Logs', {})": "meta.index is not a legal index name: it must be lower case",
    "(meta.index = 'a\"}}\\n', {})": "meta.index is not a legal index name",
  };
  const events = [...Object.keys(wrong), "{ fine: true }"].map((code) => ({ code }));
  const source = "export default ({ code }, meta) => eval('(' + code + ')')";
  const result = await tryTransform(source, events, { flags: ["--transform-timeout", "1m"] });
  expect(result).toMatchObject({ documents: [{ fine: true }], exitCode: 1 });
  const reasons = result.stderr.split("\n").filter((line) => line.startsWith("standard input: "));
  expect(reasons).toEqual(Object.values(wrong).map((cause) => expect.stringContaining(cause)));
});

test.each([
  ["t.js", "\n\nexport default (event => {", /SyntaxError: .* at t\.js:3/],
  ["t.js", "\nfunction transform( {{", /SyntaxError: .* at t\.js:2/],
  ["t.ts", "type A = 1;\n\nconst a: = 2", /SyntaxError: .* at t\.ts:3/],
  ["t.ts", "type A = 1;\nawait 1;\nmissing();\nexport default () => null", /ReferenceError: .*missing.* at t\.ts:3/],
  ["t.js", "import './broken.js'", /SyntaxError: .* at broken\.js:2/],
  ["t.js", "import './missing.js'", /t\.js cannot import "\.\/missing\.js"/],
  ["t.js", "export const other = 1", /t\.js has no transform function/],
  ["t.js", "await new Promise(() => {}); export default () => null", /never settle/],
  ["t.js", "const all = []; for (;;) all.push('x'.repeat(1e6))", /t\.js: the transform ran out of memory/],
])("%s holding %j stops start-up", async (name, source, message) => {
  const transform = join(writeFiles({ [name]: source, "broken.js": "\nlet let = 1" }), name);
  const result = await logsluice(["run", "--http", "off", "--data-dir", scratchDirectory(), "--transform", transform]);
  expect(result.stderr).toMatch(message);
  expect(result.exitCode).toBe(2);
});
