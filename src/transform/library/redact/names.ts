import { SearchBudget } from "./budget.ts";
import { type Kind, kindOfWords, snakeCase } from "./vocabulary.ts";

const MAX_REMEMBERED = 2000;
const MAX_NAME_LENGTH = 128;
const CHARACTERS_PER_STEP = 16;
/** A word of both digits and the letters a to f. */
const HEX_ID = /(?<![A-Za-z\d])(?=[a-f]{0,64}\d)(?=\d{0,64}[a-f])[\da-f]{6,}(?![A-Za-z\d])/g;
const NUMERIC_ID = /\d{3,}/g;
/** A path, a class or a page, under which an application keeps a count or a time. */
const NAMES_ROUTE = /\/|\w\\[A-Z]\w*$|forgot/;
const MAY_HOLD_ID = /\d{3}|\d[\da-f]{3}|[a-f]{3}\d/;

/** Names with ids would only crowd out the rest. */
export function isLikelyToRecur(name: string): boolean {
  return name.length <= MAX_NAME_LENGTH && !MAY_HOLD_ID.test(name);
}

/** Remembers what a function gave for the texts that it met last. */
export function remembering<Result>(
  compute: (text: string) => Result,
  isWorthKeeping: (text: string, result: Result) => boolean = isLikelyToRecur,
  toKeep: (text: string) => string = copyOf,
): (text: string) => Result {
  const results = new Map<string, Result>();
  return (text) => {
    let result = results.get(text);
    if (result === undefined) {
      result = compute(text);
      if (!isWorthKeeping(text, result)) return result;
      if (results.size >= MAX_REMEMBERED) results.clear();
      results.set(toKeep(text), result);
    }
    return result;
  };
}

/** A slice would keep the whole of the text that it was cut from alive. */
function copyOf(text: string): string {
  return Buffer.from(text).toString();
}

export type KindOf = (name: string) => Kind;

/** A team's own keys come before the vocabulary, and those that it adds before those that it allows. */
export function classifier(added: readonly string[], allowed: readonly string[], budget = new SearchBudget()): KindOf {
  const isAdded = matcher(added);
  const isAllowed = matcher(allowed);
  const inVocabulary = remembering((name) => {
    budget.spend(1 + Math.ceil(name.length / CHARACTERS_PER_STEP));
    return kindOfWords(snakeCase(name));
  });
  return remembering((name) => {
    const end = name.slice(-MAX_NAME_LENGTH);
    if (isAdded(end)) return "secret";
    if (isAllowed(end)) return "allowed";
    const kind = inVocabulary(withoutIds(end));
    return (kind === "secret" || kind === "likelyPassword") && NAMES_ROUTE.test(end) ? "likely" : kind;
  });
}

/** The vocabulary says the same of `cart_3fa9b2` as of `cart_a0`, so one answer serves every cart. */
function withoutIds(name: string): string {
  return name.replace(HEX_ID, "a0").replace(NUMERIC_ID, "0");
}

/** Case and punctuation do not count, `*` is any text, and `iban` is also the `iban` of `user[iban]` or `user.iban`. */
function matcher(keys: readonly string[]): (name: string) => boolean {
  if (keys.length === 0) return () => false;
  const squash = (name: string): string => snakeCase(name).replaceAll("_", "");
  const pattern = new RegExp(`^(?:${keys.map((key) => key.split("*").map(squash).join(".*")).join("|")})$`);
  return (name) => [name, name.split(/[.[\0]/).at(-1) ?? ""].map(squash).some((each) => each && pattern.test(each));
}
