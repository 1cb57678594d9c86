/** A statement with placeholders, whose values are logged beside it. */
import type { KindOf } from "./names.ts";
import type { Kind } from "./vocabulary.ts";

export const SESSIONS_TABLE = /[`"[]sessions[`"\]]/;
const INSERTED = /\(([^()?]{1,4096})\)\s{0,16}values\s{0,16}\(/i;
const ROWS_OF_PLACEHOLDERS = /^[\s?,();]*$/;
/** A placeholder, with the column that it is compared with or set to. */
const PLACEHOLDER = /(?:\b(\w{1,64})[`"\]]? ?(?:[<>!]?=|<>?|>|i?like) ?)?\?/gi;

export function hasPlaceholders(text: string): boolean {
  return /\b(?:select|insert|replace|update|delete)\s/i.test(text) && (text.includes("?") || /[ (=][:$@]\w/.test(text));
}

export function isSecretColumn(kind: Kind): boolean {
  return kind === "secret" || kind === "ambiguous";
}

export function namesSecret(statement: string, kindOf: KindOf): boolean {
  return SESSIONS_TABLE.test(statement) || statement.split(/\W+/).some((word) => isSecretColumn(kindOf(word)));
}

/** The kind of the column of each `?`. Undefined where that is not certain. */
export function kindsOfPlaceholders(statement: string, kindOf: KindOf): (Kind | undefined)[] {
  if (SESSIONS_TABLE.test(statement)) return [];
  const inserted = INSERTED.exec(statement);
  const isPlainInsert = inserted && ROWS_OF_PLACEHOLDERS.test(statement.slice(inserted.index + inserted[0].length));
  const columns = isPlainInsert ? (inserted[1] as string).split(",") : [];
  return Array.from(statement.matchAll(PLACEHOLDER), ({ 1: compared }, place) => {
    const column = compared ?? columns[place % columns.length]?.trim();
    return column === undefined ? undefined : kindOf(column);
  });
}
