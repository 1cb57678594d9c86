/** A statement with placeholders, whose values are logged beside it. */
import type { KindOf } from "./names.ts";
import { eachMatch, matchAt } from "./search.ts";
import type { Kind } from "./vocabulary.ts";

export const SESSIONS_TABLE = /[`"[]sessions[`"\]]/;
const WORD = /\w+/g;
const INSERTED = /\(([^()?]{1,4096})\)\s{0,16}values\s{0,16}\(/i;
const ROWS_OF_PLACEHOLDERS = /^[\s?,();]*$/;
/** A placeholder, with the column that it is compared with or set to. */
const PLACEHOLDER =
  /(?:\b(\w{1,64})[`"\]]? ?(?:[<>!]?=|<>?|>|i?like) ?)?(?:\?|\$(\d{1,4})|(?<![\w:])[:@]([a-z]\w{0,63}))/gi;

export function hasPlaceholders(text: string): boolean {
  return /\b(?:select|insert|replace|update|delete)\s/i.test(text) && (text.includes("?") || /[ (=][:$@]\w/.test(text));
}

export function isSecretColumn(kind: Kind): boolean {
  return kind === "secret" || kind === "ambiguous";
}

export function namesSecret(statement: string, kindOf: KindOf): boolean {
  if (SESSIONS_TABLE.test(statement)) return true;
  for (let word = matchAt(WORD, statement, 0); word; word = matchAt(WORD, statement, word.index + word[0].length)) {
    if (isSecretColumn(kindOf(word[0]))) return true;
  }
  return false;
}

/** The kind of each placeholder's column, by its name or its place from 0. Undefined where that is not certain. */
export function kindsOfPlaceholders(statement: string, kindOf: KindOf): Map<string, Kind | undefined> {
  const kinds = new Map<string, Kind | undefined>();
  if (SESSIONS_TABLE.test(statement)) return kinds;
  const inserted = INSERTED.exec(statement);
  const rows = inserted && statement.slice(inserted.index + inserted[0].length).replace(/[:$@]\w+/g, "?");
  const columns = rows && ROWS_OF_PLACEHOLDERS.test(rows) ? (inserted[1] as string).split(",") : [];
  let place = 0;
  eachMatch(PLACEHOLDER, statement, ({ 1: compared, 2: number, 3: name }) => {
    const column = compared ?? columns[place % columns.length]?.trim();
    const id = name ?? String(number ? Number(number) - 1 : place);
    // A placeholder that is used twice has two columns.
    kinds.set(id, column === undefined || kinds.has(id) ? undefined : kindOf(column));
    place++;
  });
  return kinds;
}
