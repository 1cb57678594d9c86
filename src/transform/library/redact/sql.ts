/** Laravel's QueryException fills a statement's bindings in without quotes, so a value may hold any character. */
import { hasPlaceholders, namesSecret, SESSIONS_TABLE } from "./bindings.ts";
import { eachMatch, hide, MESSAGE_END, nextIndex, type Search, type SecretFinder } from "./search.ts";
import { isSecretText } from "./secret-values.ts";
import { mixesLettersAndDigits } from "./shapes.ts";
import { delimitedAt } from "./values.ts";
import { type Kind, suggestsSecret } from "./vocabulary.ts";

const STATEMENT_END = String.raw`\)(?:$|\n|"[,}]| \{"| \(View: |${MESSAGE_END})`;
const COLUMN = String.raw`[\`"[]\w{1,64}[\`"\]]`;

const STATEMENT = /SQL: |\bupdate \S{1,64} set /i;
const COMPARISON = /\b(\w{1,64})[`"\]]?(?: (?:=|!=|<>|i?like|in) |=(?='))/gi;
const COMPARED_END = new RegExp(
  String.raw`, (?:${COLUMN}\.)?(?:${COLUMN}|\w{1,64}) = |\){0,8} (?:where|and|or) (?:not |exists )?(?:[(\`"[]|\w{1,64} (?:=|is|in) )|\){0,8} (?:limit \d|order by |group by |returning )|\) as [\`"[]|${STATEMENT_END}`,
  "gi",
);
const NO_VALUE = new RegExp(String.raw`^(?:[?,\s]+$|\? |NULL$|null$|values\(|${COLUMN}(?:$|\.${COLUMN}))`);

const VALUES = /\)\s{0,16}values\s{0,16}\(/gi;
const VALUES_END = new RegExp(
  String.raw`\)(?: on duplicate key | on conflict | returning |;?$|' with params|${STATEMENT_END})|${MESSAGE_END}`,
  "g",
);
/** A table of settings has a row for each name, so one column's value says what another column holds. */
const NAME_COLUMN = String.raw`(?:\w{1,32}_)?(?:key|name|path|setting|option|code|slug|item|type|param|chave|clave)`;
const IS_NAME_COLUMN = new RegExp(`^${NAME_COLUMN}$`);
const NAME_COMPARISON = new RegExp(String.raw`\b${NAME_COLUMN}[\`"\]]? ?(?:= ?|in \()'?([\w./-]{1,64})`, "g");
const IS_VALUE_COLUMN = /^(?:\w{1,32}_)?(?:value|val|payload|content|data|text|description|valor|valeur|wert)$/;

/** The value, then the index or column that refused it, in MySQL's words; the other way round in PostgreSQL's. */
const MYSQL_REFUSAL = /(?:entry|value:) '([^\n]{1,256}?)' for (?:key|column) ['`]([\w.`]{1,200})/g;
const POSTGRES_REFUSAL = /Key \(([\w, "]{1,256})\)=\(|Failing row contains \(/g;
const POSTGRES_END = new RegExp(String.raw`\) (?:already exists|is not present)|\)\.(?:$|\n| \()|${MESSAGE_END}`, "g");

/** As a query log writes them: a list after a statement that has placeholders. */
const LISTED_BINDINGS = /\?[^?[]{0,512}?(?:[\s:=|]\[(?=["'\w])(?!stacktrace\]|\w{1,32}\] =>)|\{(?="\d":))/g;
const NAMED_BINDINGS = /\b(?:bindings|params|parameters)["'\]] ?(?::|=>)\s{0,64}/g;
const BINDINGS_END = new RegExp(String.raw`\](?![\w"'])|\}(?=, types|\)|$)|${MESSAGE_END}`, "g");

export const SQL: readonly SecretFinder[] = [
  { hints: [...[..." \t\n:=|"].map((before) => `${before}[`), '{"0":'], find: findListedBindings },
  { hints: ["bindings", "params", "parameters"], find: findNamedBindings },
  {
    hints: ["SQL", "values", "Duplicate entry", "DETAIL: ", "value =", "value` =", 'value" =', "value='"],
    find: findInStatement,
  },
];

function findInStatement(text: string, search: Search): void {
  // A session's id is as good as a password.
  const isSession = SESSIONS_TABLE.test(text);
  const statement = text.search(STATEMENT);
  const isSecretSetting = statement !== -1 && selectsSecretSetting(text, statement, search);
  const kindOf = (column: string): Kind => {
    if (isSession && (column === "id" || column === "payload")) return "secret";
    return isSecretSetting && IS_VALUE_COLUMN.test(column) ? "secret" : search.kindOf(column);
  };
  const hideValue = (kind: Kind, start: number, end: number): number => {
    const value = text.slice(start, end);
    // A column of JSON holds its string in the quotes that a column's name may have.
    const isValue = !NO_VALUE.test(value.trim()) || (/^"\w+"$/.test(value) && mixesLettersAndDigits(value));
    return isValue && isSecretText(kind, value) ? hide(search, start, end) : end;
  };

  const isFilledIn = text.includes("SQL: ");
  const compare = ({ 1: column = "" }: RegExpExecArray, start: number): number => {
    if (!suggestsSecret(kindOf(column))) return start;
    if (isFilledIn) return hideValue(kindOf(column), start, nextIndex(COMPARED_END, text, start));
    const quoted = IS_VALUE_COLUMN.test(column) && text[start] === "'" && delimitedAt(text, start);
    return quoted ? hideValue(kindOf(column), quoted.start, quoted.end) : start;
  };
  if (statement !== -1) eachMatch(COMPARISON, text, compare, statement);
  findInserted(text, kindOf, hideValue);

  eachMatch(MYSQL_REFUSAL, text, ({ 0: whole, 1: value = "", 2: name = "", index }) => {
    const start = index + whole.indexOf("'") + 1;
    hideValue(kindOf(name.replace(/^.*\.|_unique$/g, "")), start, start + value.length);
  });
  eachMatch(POSTGRES_REFUSAL, text, ({ 1: columns }, start) => {
    const kind = columns === undefined ? "secret" : columns.split(", ").map(kindOf).find(suggestsSecret);
    return kind && hideValue(kind, start, nextIndex(POSTGRES_END, text, start));
  });
}

function selectsSecretSetting(text: string, statement: number, { kindOf }: Search): boolean {
  let isSecret = false;
  const visit = ({ 1: name = "" }: RegExpExecArray): void => {
    isSecret ||= namesSecretSetting(name, kindOf);
  };
  eachMatch(NAME_COMPARISON, text, visit, statement);
  return isSecret;
}

export function namesSecretSetting(name: string, kindOf: Search["kindOf"]): boolean {
  const kind = kindOf(name.replaceAll("/", "."));
  return kind === "secret" || kind === "likelyPassword";
}

function findListedBindings(text: string, search: Search): void {
  if (!text.includes("?")) return;
  let statementStart = 0;
  eachMatch(LISTED_BINDINGS, text, (_, inside) => {
    const statement = text.slice(statementStart, inside);
    statementStart = inside;
    const isSecret = hasPlaceholders(statement) && namesSecret(statement, search.kindOf);
    if (!isSecret || text.startsWith(search.replacement, inside - 1)) return inside;
    return hide(search, inside - 1, Math.min(text.length, nextIndex(BINDINGS_END, text, inside) + 1));
  });
}

function findNamedBindings(text: string, search: Search): void {
  let statementStart = 0;
  eachMatch(NAMED_BINDINGS, text, (_, start) => {
    const statement = text.slice(statementStart, start);
    statementStart = start;
    const isSecret = hasPlaceholders(statement) && namesSecret(statement, search.kindOf);
    const list = isSecret && !text.startsWith(search.replacement, start) && delimitedAt(text, start);
    return list && hide(search, list.start, list.end);
  });
}

type HideValue = (kind: Kind, start: number, end: number) => number;

function findInserted(text: string, kindOf: (column: string) => Kind, hideValue: HideValue): void {
  let searched = 0;
  eachMatch(VALUES, text, ({ index }, valuesStart) => {
    const before = text.slice(searched, index);
    const columns = before
      .slice(before.lastIndexOf("(") + 1)
      .replace(/[\s`"[\]]/g, "")
      .split(",");
    const kinds = columns.map(kindOf);
    const valueColumn = columns.findIndex((column) => IS_VALUE_COLUMN.test(column));
    const nameColumn = valueColumn === -1 ? -1 : columns.findIndex((column) => IS_NAME_COLUMN.test(column));
    searched = valuesStart;
    const hasSecretColumn = kinds.some(suggestsSecret);
    if (!hasSecretColumn && nameColumn === -1) return searched;

    searched = nextIndex(VALUES_END, text, valuesStart);
    const values = text.slice(valuesStart, searched);
    const comma = values.includes(", ") ? ", " : ",";
    let start = valuesStart;
    for (const row of values.split(`)${comma}(`)) {
      const pieces = row.split(comma);
      const isSecretSetting = pieces.length >= kinds.length && namesSecretSetting(pieces[nameColumn] ?? "", kindOf);
      const rowKinds = isSecretSetting ? kinds.with(valueColumn, "secret") : kinds;
      if (hasSecretColumn || isSecretSetting) findInRow(pieces, start, comma.length, rowKinds, hideValue);
      start += row.length + comma.length + "()".length;
    }
    return searched;
  });
}

/** A value may hold commas. With n pieces too many, a column's value is somewhere in n + 1 of them. */
function findInRow(pieces: string[], start: number, gap: number, kinds: readonly Kind[], hideValue: HideValue): void {
  const starts = [start];
  for (const piece of pieces) starts.push((starts.at(-1) as number) + piece.length + gap);
  const hidePieces = (kind: Kind, first: number, last: number): number =>
    hideValue(kind, starts[first] as number, (starts[last + 1] as number) - gap);
  const surplus = pieces.length - kinds.length;
  if (surplus < 0) hidePieces("secret", 0, pieces.length - 1);
  else if (surplus > 0)
    hidePieces("secret", kinds.findIndex(suggestsSecret), kinds.findLastIndex(suggestsSecret) + surplus);
  else for (const [column, kind] of kinds.entries()) hidePieces(kind, column, column);
}
