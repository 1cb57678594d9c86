import { expect, test } from "bun:test";
import { matchesFilters } from "../../src/cli/document-filter.ts";

const DOCUMENT = '{"message":"Caf\\u00e9 closed","log":{"level":"error"},"tags":["eu"],"id":9007199254740993}';

test.each([
  [[], true],
  [["CAFÉ"], true],
  [["log.level=ERROR", "tags=eu"], true],
  [["id=9007199254740993"], true],
  [["id=9007199254740992"], false],
  [["log.level=err"], false],
  [["closed", "missing"], false],
  [["message"], false],
])("%j gives %p", (filters, matches) => {
  expect(matchesFilters(DOCUMENT, filters)).toBe(matches);
});
