import { SearchBudget, STEPS_FOR_NAME, UNSEARCHED, unsearched } from "./budget.ts";
import { isCardNumber } from "./cards.ts";
import { type Fields, isFields, isNumber } from "./data.ts";
import { Echoes } from "./echoes.ts";
import { classifier, isLikelyToRecur, type KindOf, remembering } from "./names.ts";
import { isSecretContainer, isSecretText } from "./secret-values.ts";
import { mixesLettersAndDigits } from "./shapes.ts";
import { redactText, type TextRules } from "./text.ts";
import { LIST_KEYS, UnnamedValues } from "./unnamed-values.ts";
import { kindOfVagueKey, VAGUE_KEY } from "./vague-keys.ts";
import { type Kind, LABEL_WORDS, suggestsSecret, VALUE_KEY } from "./vocabulary.ts";

export interface Rules {
  readonly keys: readonly string[];
  readonly allow: readonly string[];
  readonly replacement: string;
}

interface Key {
  readonly kind: Kind;
  /** The key without its own secrets, if it has any: an email address may be a key. */
  readonly renamed: string | undefined;
  /** The key beside it may name it, as in `{name, value}`. */
  readonly isPairValue: boolean;
  /** It may hold values that have no names, such as a query's bindings. */
  readonly isUnnamedList: boolean;
  readonly isVague: boolean;
  /** None of the above applies, and the name suggests no secret. */
  readonly isOrdinary: boolean;
  /** The last text under it that held no secret. A channel, a host or a user agent often comes again. */
  cleanText: string;
}

/** Deeper than a document may be, and well within the stack. */
const MAX_DEPTH = 2000;
const MAX_COMMAND_WORDS = 3;
const MAX_WORD_LENGTH = 32;
const MAX_CLEAN_TEXT = 256;
const SMALLEST_CARD_NUMBER = 1e12;
const IS_VALUE_KEY = new RegExp(`^${VALUE_KEY}$`, "i");
const IS_LABEL_KEY = new RegExp(`(?:${LABEL_WORDS.join("|")})$|^type$`, "i");
/** These mean the security code only inside a card. */
const CARD_CODE_KEY = /^(?:code|cid)$/i;

/** Removes the secrets from plain data. It changes nothing, and copies only what holds a secret. */
export class Redactor {
  readonly #rules: TextRules;
  readonly #kindOf: KindOf;
  readonly #keyOf: (key: string) => Key;
  readonly #echoes: Echoes;
  readonly #unnamed: UnnamedValues;
  #message = "";

  constructor({ keys, allow, replacement }: Rules) {
    const budget = new SearchBudget();
    this.#kindOf = classifier(keys, allow, budget);
    const kindInText = (name: string): Kind => {
      const kind = this.#kindOf(name);
      if (suggestsSecret(kind)) budget.spend(STEPS_FOR_NAME);
      return kind;
    };
    this.#rules = { kindOf: kindInText, replacement, budget };
    this.#echoes = new Echoes(this.#rules);
    this.#unnamed = new UnnamedValues(this.#rules);
    // What becomes of a key that holds a secret depends on the event's budget.
    this.#keyOf = remembering(
      (name) => this.#readKey(name),
      (name, { renamed }) => renamed === undefined && isLikelyToRecur(name),
      // The engine has one copy of each key, which matches itself without a look at its characters.
      (name) => name,
    );
  }

  redact(value: unknown): unknown {
    this.#echoes.clear();
    this.#rules.budget.renew();
    const message = isFields(value) ? (value.message ?? value.msg ?? value.short_message) : undefined;
    this.#message = typeof message === "string" ? message : "";
    this.#unnamed.startEvent(this.#message);
    const result = this.#value(value, "plain", 0);
    // An event must stay an object.
    if (result === UNSEARCHED && isFields(value)) return { message: result };
    return this.#echoes.removeFrom(result);
  }

  #readKey(name: string): Key {
    const cleaned = redactText(name, "id", this.#rules);
    if (cleaned !== name) this.#rules.budget.spend(STEPS_FOR_NAME);
    const kind = this.#kindOf(name);
    const isOpen = kind !== "allowed" && kind !== "secret";
    const renamed = cleaned === name ? undefined : cleaned;
    const isPairValue = isOpen && IS_VALUE_KEY.test(name);
    const isUnnamedList = isOpen && LIST_KEYS.has(name);
    const isVague = kind !== "allowed" && VAGUE_KEY.test(name);
    const isOrdinary = !(renamed !== undefined || isPairValue || isUnnamedList || isVague || suggestsSecret(kind));
    return { kind, renamed, isPairValue, isUnnamedList, isVague, isOrdinary, cleanText: "" };
  }

  #value(value: unknown, kind: Kind, depth: number): unknown {
    if (typeof value === "string") {
      if (kind === "allowed") return value;
      return kind !== "plain" && isSecretText(kind, value)
        ? this.#hide(value, kind)
        : redactText(value, kind, this.#rules);
    }
    if (value === undefined || value === null || typeof value === "boolean") return value;
    if (typeof value !== "object" || value instanceof Number) {
      if (kind === "secret" || (kind === "ambiguous" && isSecretText(kind, `${value}`))) return this.#hide(value, kind);
      const isCard = Number(value) >= SMALLEST_CARD_NUMBER && kind !== "allowed" && isCardNumber(String(value), kind);
      return isCard ? this.#rules.replacement : value;
    }
    if (isSecretContainer(kind, value)) return this.#rules.replacement;
    if (depth >= MAX_DEPTH) throw new RangeError(`redact() cannot go more than ${MAX_DEPTH} levels deep`);
    try {
      if (!Array.isArray(value)) return this.#fields(value as Fields, kind, depth + 1);
      // A list that a secret's name did not remove holds only rules, errors or counts.
      return this.#list(value, kind !== "possible" && suggestsSecret(kind) ? "plain" : kind, depth + 1);
    } catch (error) {
      return unsearched(error);
    }
  }

  #hide(value: unknown, kind: Kind): string {
    if (kind !== "possible") this.#echoes.add(String(value));
    return this.#rules.replacement;
  }

  #list(list: readonly unknown[], kind: Kind, depth: number): unknown {
    let copy: unknown[] | undefined;
    for (let index = 0; index < list.length; index++) {
      const item = this.#value(list[index], this.#followsSecretName(list, index) ? "secret" : kind, depth);
      if (item === list[index]) continue;
      if (this.#rules.budget.endsList(item)) return item;
      copy ??= list.slice();
      copy[index] = item;
    }
    return copy ?? list;
  }

  /** As in `["X-Api-Key", "k7d2p9"]`, in `["pin", old, new]`, or among the arguments of a command. */
  #followsSecretName(list: readonly unknown[], index: number): boolean {
    if (index === 0) return false;
    const name = list[index - 1];
    const item = list[index];
    if (typeof name !== "string" || typeof item !== "string") return false;
    if (name[0] === "-" || item[0] === "-") return this.#followsOption(list, index, name, item);
    const [first] = list;
    if (list.length > 3 || typeof first !== "string") return false;
    return (mixesLettersAndDigits(item) || /^(?:Token|Basic) /.test(item)) && this.#kindOf(first) === "secret";
  }

  /** What a one-letter option means depends on the program, so that and the last few arguments are read as a line. */
  #followsOption(list: readonly unknown[], index: number, option: string, item: string): boolean {
    if (/^--[^=]+$/.test(option) && item[0] !== "-") return this.#kindOf(option) === "secret";
    if (!/^-\w$/.test(option) && !item.startsWith("-p")) return false;
    this.#rules.budget.spend(STEPS_FOR_NAME);
    const words = [list[0], ...list.slice(Math.max(1, index - MAX_COMMAND_WORDS), index + 1)];
    const line = words.map((word) => (typeof word === "string" ? word.slice(0, MAX_WORD_LENGTH) : "")).join(" ");
    const { replacement } = this.#rules;
    return !line.includes("=", line.lastIndexOf(" ")) && redactText(line, "plain", this.#rules).endsWith(replacement);
  }

  #fields(fields: Fields, parent: Kind, depth: number): Fields {
    let copy: Fields | undefined;
    let labelled: Kind | undefined;
    let newNames: Map<string, string> | undefined;
    for (const name in fields) {
      const key = this.#keyOf(name);
      const member = fields[name];
      const isOrdinary = key.isOrdinary && parent === "plain";
      const isKnownClean = typeof member === "number" ? member < SMALLEST_CARD_NUMBER : member === key.cleanText;
      if (isOrdinary && isKnownClean) continue;
      let kind = parent === "plain" ? key.kind : kindUnder(parent, name, key.kind, member);
      if (key.isVague) kind = kindOfVagueKey(name, kind, fields, this.#message);
      if (key.isPairValue) {
        labelled ??= this.#kindOfLabel(fields);
        if (labelled !== "plain") kind = labelled;
      }
      const kept = this.#value(
        key.isUnnamedList ? this.#unnamed.withoutSecrets(fields, name, member) : member,
        kind,
        depth,
      );
      if (key.renamed !== undefined) newNames = (newNames ?? new Map()).set(name, key.renamed);
      if (kept === member) {
        if (isOrdinary && typeof member === "string" && member.length <= MAX_CLEAN_TEXT) key.cleanText = member;
        continue;
      }
      // Spreading makes a `__proto__` key an own property, which can then be assigned like any other.
      copy ??= { ...fields };
      copy[name] = kept;
    }
    return newNames ? withNewNames(copy ?? fields, newNames) : (copy ?? fields);
  }

  /** What the `name` of a `{name, value}` pair says of the value. */
  #kindOfLabel(fields: Fields): Kind {
    for (const key in fields) {
      const label = fields[key];
      const kind = typeof label === "string" && IS_LABEL_KEY.test(key) ? this.#kindOf(label) : "plain";
      if (kind !== "plain" && kind !== "id") return kind;
    }
    return "plain";
  }
}

/** What the key of an object changes in the meaning of the keys inside it. */
function kindUnder(parent: Kind, name: string, kind: Kind, value: unknown): Kind {
  if (parent === "card")
    return CARD_CODE_KEY.test(name) && /^\d{3,4}$/.test(isFields(value) ? "" : `${value}`) ? "secret" : kind;
  // A number may be a PIN, unless its key is a route's name.
  const isRemark = parent === "remarks" && kind === "secret" && (!isNumber(value) || /[.-]/.test(name));
  return isRemark ? "likely" : kind;
}

/** Numbered, so that no value overwrites another. */
function withNewNames(fields: Fields, newNames: ReadonlyMap<string, string>): Fields {
  let count = 0;
  return Object.fromEntries(
    Object.entries(fields).map(([name, member]) => {
      const renamed = newNames.get(name);
      if (renamed === undefined) return [name, member];
      while (Object.hasOwn(fields, `${renamed} ${++count}`));
      return [`${renamed} ${count}`, member];
    }),
  );
}
