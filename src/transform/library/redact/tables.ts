/** Tables, in which a secret's name heads a row or a column: those of consoles, Markdown, HTML and CSV. */
import { eachMatch, hide, matchAt, type Search, type SecretFinder } from "./search.ts";
import { looksLikeSecret } from "./shapes.ts";
import { hideUnder } from "./values.ts";

/** A row of a table that a console command has printed. */
const ROW = /^\| ([\w.*-]{1,64}(?: [\w*]{1,16})?) {1,64}\| (?=([^|\n]{0,255}[^|\s]) {1,256}\|\r?$)/gm;
/** In HTML or Markdown: the start of a row, or a cell up to the end of its text. */
const ROW_OR_CELL =
  /(<tr\b|\n(?=\|))|(?:<t[dh]\b[^<>]{0,256}>(?:\s{0,64}<[^<>/]{1,256}>){0,3}\s{0,64}|\|[ *`]{0,64})([^<|*`\n]{0,256})/g;
/** The last column of a line that may be a CSV file's head, and then all of that line. */
const CSV_HEAD_END = /([,;\t])"?[A-Za-z][\w -]{0,31}"?\r?\n/g;
const CSV_HEAD = /(?<=([\w ",;\t-]{1,512})\r?\n)/y;
const CSV_ROW = /[^\n]{1,4096}\n?/y;

export const TABLES: readonly SecretFinder[] = [
  { hints: [" | "], find: findInRows },
  { hints: ["</th>", "|\n|", "|\n+", "|\r\n"], find: findInColumns },
  {
    hints: [",pass", ";pass", "\tpass", '"pass', "word,", "word;", "token,", "token\n", "secret", "_key"],
    find: findInCsv,
  },
];

function findInRows(text: string, search: Search): void {
  eachMatch(ROW, text, ({ 1: name = "", 2: cell = "" }, start) =>
    hideUnder(name, text, search, start, () => start + cell.length),
  );
}

/** The first row that names a secret is taken for a head, and the cells under that name for its values. */
function findInColumns(text: string, search: Search): void {
  let column = 0;
  let secretColumn: number | undefined;
  eachMatch(ROW_OR_CELL, text, ({ 1: rowStart, 2: cell = "" }, end) => {
    column = rowStart ? 0 : column + 1;
    const content = cell.trimEnd();
    const start = end - cell.length;
    if (column === secretColumn && looksLikeSecret(content)) hide(search, start, start + content.length);
    else if (secretColumn === undefined && search.kindOf(content) === "secret") secretColumn = column;
  });
}

function findInCsv(text: string, search: Search): void {
  eachMatch(CSV_HEAD_END, text, ({ 1: delimiter = "" }, headEnd) => {
    search.budget.spend(1);
    const head = matchAt(CSV_HEAD, text, headEnd)?.[1]?.split(delimiter) ?? [];
    const columns = head.map((name) => search.kindOf(name) === "secret");
    let start = headEnd;
    while (columns.includes(true)) {
      const cells = matchAt(CSV_ROW, text, start)?.[0].split(delimiter) ?? [];
      if (cells.length !== columns.length) break;
      for (const [column, cell] of cells.entries()) {
        if (columns[column]) hide(search, start, start + cell.trimEnd().length);
        start += cell.length + (column + 1 < cells.length ? 1 : 0);
      }
    }
    return start;
  });
}
