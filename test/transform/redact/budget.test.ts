import { expect, test } from "bun:test";
import { UNSEARCHED } from "../../../src/transform/library/redact/budget.ts";
import { createRedact } from "../../../src/transform/library/redact/redact.ts";

const redact = createRedact({});
const encoded = (layers: number) => `token%${"25".repeat(layers - 1)}3Dhunter2`;

test("a secret is found under 16 layers, and a string with more goes whole", () => {
  expect(redact(encoded(16))).toBe(encoded(16).replace("hunter2", "[REDACTED]"));
  expect(redact(encoded(17))).toBe(UNSEARCHED);
  expect(redact(UNSEARCHED)).toBe(UNSEARCHED);
});

test.each([
  ["secrets", "token=a ".repeat(100_000)],
  ["names of secrets", "token:\n".repeat(110_000)],
  ["echoes", "hunter2 ".repeat(100_000)],
  ["escapes", `${encoded(8)} ${"a".repeat(1_000_000)}`],
])("a message with too many %s goes whole, and the rest of the event is redacted as usual", (_, message) => {
  expect(redact({ message, context: { password: "hunter2", url: "/a?token=x&page=2", city: "Oslo" } })).toEqual({
    message: UNSEARCHED,
    context: { password: "[REDACTED]", url: "/a?token=[REDACTED]&page=2", city: "Oslo" },
  });
});

test("the strings of an event share one budget, and the next event has its own", () => {
  const text = "token=a ".repeat(20_000);
  expect(redact([text, text]).map((each) => each === UNSEARCHED)).toEqual([false, true]);
  expect(redact(text)).toStartWith("token=[REDACTED] ");
});

test.each([
  ["secrets", "a@b.co"],
  ["echoes", "hunter2"],
])("a list of too many %s goes whole, so that the event does not grow", (_, item) => {
  const event = { message: "Sent", password: "hunter2", list: Array(200_000).fill(item) };
  expect(redact(event)).toEqual({ message: "Sent", password: "[REDACTED]", list: UNSEARCHED });
});
