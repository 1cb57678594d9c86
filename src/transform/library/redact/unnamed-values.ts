/** Lists whose items have no names: a query's bindings, a frame's `args` and Guzzle's `auth`. */
import { hasPlaceholders, isSecretColumn, kindsOfPlaceholders, namesSecret } from "./bindings.ts";
import type { SearchBudget } from "./budget.ts";
import { type Fields, isFields, isNumber } from "./data.ts";
import { type KindOf, remembering } from "./names.ts";
import { namesSecretSetting } from "./sql.ts";
import type { TextRules } from "./text.ts";
import { type Kind, suggestsSecret } from "./vocabulary.ts";

export const LIST_KEYS = new Set("args bindings params parameters binds bind context values data auth".split(" "));
const STEPS_FOR_LIST = 8;
const MAX_REMEMBERED_STATEMENT = 512;
const MAX_MAPPED_STATEMENT = 16_384;

export class UnnamedValues {
  readonly #kindOf: KindOf;
  readonly #replacement: string;
  readonly #namesSecret: (statement: string) => boolean;
  readonly #budget: SearchBudget;
  #message = "";
  #isSecretQuery: boolean | undefined;

  constructor({ kindOf, replacement, budget }: TextRules) {
    this.#budget = budget;
    this.#kindOf = kindOf;
    this.#replacement = replacement;
    this.#namesSecret = remembering(
      (statement) => hasPlaceholders(statement) && namesSecret(statement, kindOf),
      (statement) => statement.length <= MAX_REMEMBERED_STATEMENT,
    );
  }

  /** The event's message may be the statement. */
  startEvent(message: string): void {
    this.#message = message;
    this.#isSecretQuery = undefined;
  }

  /** The member of that name, which is one of `LIST_KEYS`. */
  withoutSecrets(fields: Fields, name: string, member: unknown): unknown {
    if (!this.#holdsSecrets(fields, name, member)) return member;
    this.#budget.spend(STEPS_FOR_LIST);
    const kinds = name === "auth" || fields.function !== undefined ? undefined : this.#kindsOfBindings(fields, member);
    const hidden = (item: unknown, place: number | string): unknown => {
      const kind = kinds?.get(String(place).replace(/^[:@]/, ""));
      const isSecret =
        typeof item === "string" ? kind === undefined || suggestsSecret(kind) : kind && isSecretColumn(kind);
      return isSecret && (typeof item === "string" || isNumber(item)) ? this.#replacement : item;
    };
    // A statement that is run for many rows has a list of bindings for each.
    if (Array.isArray(member)) {
      return member.map((item, place) =>
        Array.isArray(item) ? item.map((each) => hidden(each, "")) : hidden(item, place),
      );
    }
    if (!isFields(member)) return hidden(member, "");
    const entries = Object.entries(member);
    return Object.fromEntries(
      entries.map(([key, item], place) => [key, hidden(item, /^\d+$/.test(key) ? place : key)]),
    );
  }

  /** None unless each binding has its own placeholder. A setting's value is a secret though its column's name is none. */
  #kindsOfBindings(fields: Fields, bindings: unknown): Map<string, Kind | undefined> | undefined {
    const statement = statementIn(fields) ?? this.#message;
    if (statement.length > MAX_MAPPED_STATEMENT || typeof bindings !== "object" || bindings === null) return undefined;
    if (this.#bindsSecretName(statement, bindings)) return undefined;
    const kinds = kindsOfPlaceholders(statement, this.#kindOf);
    return Object.keys(bindings).length === kinds.size ? kinds : undefined;
  }

  #holdsSecrets(fields: Fields, name: string, member: unknown): boolean {
    const isList = Array.isArray(member);
    if (name === "auth" || (name === "context" && !isList)) return isList;
    const statement = statementIn(fields);
    if (statement !== undefined) {
      return this.#namesSecret(statement) || (statement.includes("value") && this.#bindsSecretName(statement, member));
    }
    if (typeof member !== "object") return false;
    if (name === "args") return typeof fields.function === "string";
    if (!isList && (name === "values" || name === "data")) return false;
    this.#isSecretQuery ??= this.#namesSecret(this.#message);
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
