/**
 * What the finders share. The budget meters only their secrets and the names of secrets, so each keeps two rules that
 * make its time linear: a pattern that may fail looks only a bounded way ahead, and a search that may go far is never
 * started again from inside what it crossed.
 * No pattern repeats a group without a small bound, since the engine gives up on those in silence.
 */
import type { SearchBudget } from "./budget.ts";
import type { KindOf } from "./names.ts";
import type { Kind } from "./vocabulary.ts";

export interface TextRange {
  readonly start: number;
  readonly end: number;
}

export interface Search {
  /** Spends from the budget for each name that suggests a secret. */
  readonly kindOf: KindOf;
  readonly replacement: string;
  /** Of the key that the text stood under. */
  readonly kind: Kind;
  /** The secrets found so far, in any order. They may overlap. */
  readonly found: TextRange[];
  readonly budget: SearchBudget;
}

export interface SecretFinder {
  /** It is given only a text that holds one of these. Case does not count, and `0` is any digit. See also `LONG_WORD`. */
  readonly hints: readonly string[];
  readonly find: (text: string, search: Search) => void;
}

/** Where an exception was thrown, up to the line's number. The path may hold spaces. */
export const PLACE = String.raw` (?:at|in) (?:/|[A-Z]:\\)(?:\S{1,512}?|[^\n:)]{1,256}?)\.php(?::(?=\d)| on line )`;
/**
 * Where PHP or Guzzle cut a text short, an exception's place, and the next frame. No secret reaches past these, so that
 * the exception can still be read.
 */
export const MESSAGE_END = String.raw` \(truncated\.\.\.\)|\.\.\.'[,)]|${PLACE}|\n#\d{1,6} [/[{]`;
export const LINE_END = String.raw`[\r\n]|\\[rn]|${MESSAGE_END}`;

/** For a sticky or global pattern. */
export function matchAt(pattern: RegExp, text: string, position: number): RegExpExecArray | null {
  pattern.lastIndex = position;
  return pattern.exec(text);
}

/** Where a global pattern next matches, or the end of the text. */
export function nextIndex(pattern: RegExp, text: string, from: number): number {
  return matchAt(pattern, text, from)?.index ?? text.length;
}

/** Visits a global pattern's matches. A visit may return a position, for the search to go on from there. */
export function eachMatch(
  pattern: RegExp,
  text: string,
  visit: (match: RegExpExecArray, end: number) => unknown,
  from = 0,
): void {
  for (let match = matchAt(pattern, text, from); match; ) {
    const end = match.index + match[0].length;
    const reached = visit(match, end);
    match = matchAt(pattern, text, typeof reached === "number" ? Math.max(reached, end) : end);
  }
}

/** In order, and with those that overlap made one. */
export function merged(spans: readonly TextRange[]): TextRange[] {
  const result: TextRange[] = [];
  for (const span of spans.toSorted((left, right) => left.start - right.start)) {
    const last = result.at(-1);
    if (!last || span.start >= last.end) result.push(span);
    else if (span.end > last.end) result[result.length - 1] = { start: last.start, end: span.end };
  }
  return result;
}

/** Returns `end`. */
export function hide({ found, budget }: Search, start: number, end: number): number {
  budget.spend(1);
  if (end > start) found.push({ start, end });
  return end;
}
