import { hasPlaceholders, isSecretColumn, kindsOfPlaceholders, namesSecret } from "./bindings.ts";
import { SearchBudget, STEPS_FOR_NAME, UNSEARCHED, unsearched } from "./budget.ts";
import { isCardNumber } from "./cards.ts";
import { Echoes } from "./echoes.ts";
import { classifier, isLikelyToRecur, type KindOf, remembering } from "./names.ts";
import { isSecretContainer, isSecretText } from "./secret-values.ts";
import { mixesLettersAndDigits } from "./shapes.ts";
import { namesSecretSetting } from "./sql.ts";
import { redactText, type TextRules } from "./text.ts";
import { type Kind, LABEL_WORDS, suggestsSecret, VALUE_KEY } from "./vocabulary.ts";

type Fields = Record<string, unknown>;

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
}

/** Deeper than a document may be, and well within the stack. */
const MAX_DEPTH = 2000;
const SMALLEST_CARD_NUMBER = 1e12;
const IS_VALUE_KEY = new RegExp(`^${VALUE_KEY}$`, "i");
const IS_LABEL_KEY = new RegExp(`(?:${LABEL_WORDS.join("|")})$|^type$`, "i");
const LIST_KEYS = new Set("args bindings params parameters binds bind context values data auth".split(" "));
const MAX_REMEMBERED_STATEMENT = 512;
const MAX_MAPPED_STATEMENT = 16_384;
/** These mean the security code only inside a card. */
const CARD_CODE_KEY = /^(?:code|cid)$/i;

/** Removes the secrets from plain data. It changes nothing, and copies only what holds a secret. */
export class Redactor {
  readonly #rules: TextRules;
  readonly #kindOf: KindOf;
  readonly #keyOf: (key: string) => Key;
  readonly #echoes: Echoes;
  readonly #namesSecret: (statement: string) => boolean;
  #message: unknown;
  #isSecretQuery: boolean | undefined;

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
    this.#namesSecret = remembering(
      (statement) => hasPlaceholders(statement) && namesSecret(statement, this.#kindOf),
      (statement) => statement.length <= MAX_REMEMBERED_STATEMENT,
    );
    // What becomes of a key that holds a secret depends on the event's budget.
    this.#keyOf = remembering(
      (name) => this.#readKey(name),
      (name, { renamed }) => renamed === undefined && isLikelyToRecur(name),
    );
  }

  redact(value: unknown): unknown {
    this.#echoes.clear();
    this.#rules.budget.renew();
    this.#message = isFields(value) ? value.message : undefined;
    this.#isSecretQuery = undefined;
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
    return {
      kind,
      renamed: cleaned === name ? undefined : cleaned,
      isPairValue: isOpen && IS_VALUE_KEY.test(name),
      isUnnamedList: isOpen && LIST_KEYS.has(name),
    };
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

  #list(list: readonly unknown[], kind: Kind, depth: number): readonly unknown[] {
    let copy: unknown[] | undefined;
    for (let index = 0; index < list.length; index++) {
      const item = this.#value(list[index], this.#followsSecretName(list, index) ? "secret" : kind, depth);
      if (item === list[index]) continue;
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
    const isOption = name.startsWith("--") && !name.includes("=") && !item.startsWith("-");
    if (isOption) return this.#kindOf(name) === "secret";
    const [first] = list;
    const isPair = list.length <= 3 && typeof first === "string" && mixesLettersAndDigits(item);
    return isPair && this.#kindOf(first) === "secret";
  }

  #fields(fields: Fields, parent: Kind, depth: number): Fields {
    let copy: Fields | undefined;
    let labelled: Kind | undefined;
    let newNames: Map<string, string> | undefined;
    for (const name in fields) {
      const key = this.#keyOf(name);
      const member = fields[name];
      let kind = parent === "plain" ? key.kind : kindUnder(parent, name, key.kind, member);
      if (key.isPairValue) {
        labelled ??= this.#kindOfLabel(fields);
        if (labelled !== "plain") kind = labelled;
      }
      const kept = this.#value(key.isUnnamedList ? this.#withoutUnnamedSecrets(fields, name) : member, kind, depth);
      if (key.renamed !== undefined) newNames = (newNames ?? new Map()).set(name, key.renamed);
      if (kept === member) continue;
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

  #withoutUnnamedSecrets(fields: Fields, name: string): unknown {
    const member = fields[name];
    if (!this.#holdsUnnamedSecrets(fields, name, member)) return member;
    const kinds = this.#kindsOfBindings(fields, member);
    const hidden = (item: unknown, place: number): unknown => {
      const kind = kinds[place];
      const isSecret =
        typeof item === "string" ? kind === undefined || suggestsSecret(kind) : kind && isSecretColumn(kind);
      return isSecret && (typeof item === "string" || isNumber(item)) ? this.#rules.replacement : item;
    };
    // A statement that is run for many rows has a list of bindings for each.
    if (Array.isArray(member)) {
      return member.map((item, place) =>
        Array.isArray(item) ? item.map((each) => hidden(each, -1)) : hidden(item, place),
      );
    }
    if (!isFields(member)) return hidden(member, -1);
    return Object.fromEntries(Object.entries(member).map(([key, item], place) => [key, hidden(item, place)]));
  }

  /** None unless each binding has its own `?`. A setting's value is a secret though its column's name is none. */
  #kindsOfBindings(fields: Fields, bindings: unknown): (Kind | undefined)[] {
    const statement = statementIn(fields);
    if (statement === undefined || statement.length > MAX_MAPPED_STATEMENT) return [];
    if (this.#bindsSecretName(statement, bindings)) return [];
    const kinds = kindsOfPlaceholders(statement, this.#kindOf);
    const places = typeof bindings === "object" && bindings !== null ? Object.keys(bindings) : [];
    return places.length === kinds.length && places.every((place) => /^\d+$/.test(place)) ? kinds : [];
  }

  /** Guzzle's `auth`, a frame's `args`, or the bindings of a query that is beside them or is the message. */
  #holdsUnnamedSecrets(fields: Fields, name: string, member: unknown): boolean {
    const isList = Array.isArray(member);
    if (name === "auth" || (name === "context" && !isList)) return isList;
    const statement = statementIn(fields);
    if (statement !== undefined) {
      return this.#namesSecret(statement) || (statement.includes("value") && this.#bindsSecretName(statement, member));
    }
    if (typeof member !== "object") return false;
    if (name === "args") return typeof fields.function === "string";
    if (!isList && (name === "values" || name === "data")) return false;
    this.#isSecretQuery ??= typeof this.#message === "string" && this.#namesSecret(this.#message);
    return this.#isSecretQuery;
  }

  /** As a query for a table of settings does. */
  #bindsSecretName(statement: string, bindings: unknown): boolean {
    const isName = (item: unknown): boolean =>
      typeof item === "string" && /^[a-z._/-]{3,64}$/i.test(item) && namesSecretSetting(item, this.#kindOf);
    return hasPlaceholders(statement) && Object.values(bindings ?? []).some(isName);
  }
}

function statementIn(fields: Fields): string | undefined {
  const statement = fields.sql ?? fields.query ?? fields.statement ?? fields.stmt;
  return typeof statement === "string" ? statement : undefined;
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

function isFields(value: unknown): value is Fields {
  return typeof value === "object" && value !== null && !Array.isArray(value) && !isNumber(value);
}

function isNumber(value: unknown): boolean {
  return typeof value === "number" || typeof value === "bigint" || value instanceof Number;
}
