import { ADDRESSES } from "./addresses.ts";
import { ASSIGNMENTS } from "./assignments.ts";
import { giveUp, unsearched } from "./budget.ts";
import { CARDS } from "./cards.ts";
import { COMMANDS } from "./commands.ts";
import {
  ESCAPE_HINTS,
  hasEscapes,
  isQuotedPrintable,
  QUOTED_PRINTABLE_HINTS,
  type Unescaped,
  undoBackslashes,
  undoQuotedPrintable,
  unescapeOnce,
} from "./escapes.ts";
import { isExceptionJson, mayBeException, PLAIN_FRAME, partsOf, partsOfJson } from "./exception-parts.ts";
import { hintMatcher } from "./hints.ts";
import { MARKUP } from "./markup.ts";
import { PAIRS } from "./pairs.ts";
import { PHRASES } from "./phrases.ts";
import { merged, type Search, type SecretFinder, type TextRange } from "./search.ts";
import { SQL } from "./sql.ts";
import { TABLES } from "./tables.ts";
import { TOKENS } from "./tokens.ts";
import { TRACE_ARGUMENTS } from "./traces.ts";
import { URLS } from "./urls.ts";
import type { Kind } from "./vocabulary.ts";

export type TextRules = Pick<Search, "kindOf" | "replacement" | "budget">;

export const FINDERS: readonly SecretFinder[] = [
  ASSIGNMENTS,
  ADDRESSES,
  MARKUP,
  TABLES,
  PAIRS,
  PHRASES,
  COMMANDS,
  SQL,
  TOKENS,
  URLS,
  TRACE_ARGUMENTS,
  CARDS,
].flat();
/** A bit for each finder that has work in a text, and two more for its escapes. */
const hintsIn = hintMatcher([...FINDERS.map(({ hints }) => hints), ESCAPE_HINTS, QUOTED_PRINTABLE_HINTS]);
const MAY_HAVE_ESCAPES = 1 << FINDERS.length;
const MAY_BE_MAIL = MAY_HAVE_ESCAPES << 1;
const NO_SECRETS: readonly TextRange[] = [];
/** By then a quote in JSON has 65,535 backslashes. */
const MAX_ESCAPE_LAYERS = 16;
const SHORTEST_ID = 20;
/** Common strings that have hints: an id, a time, or a frame of a trace. */
const PLAINLY_HARMLESS = new RegExp(
  String.raw`^(?:[\da-f]{32}|[\da-f-]{36}|\d{4}-[\d:.TZ+-]{5,32}|${PLAIN_FRAME}|(?:[\w\\:>{}-]{1,256}\(\) at )?/[\w./-]{1,256}\.php:\d{1,6})$`,
);

/** A text that stood under a key of this kind, without its secrets. */
export function redactText(text: string, kind: Kind, rules: TextRules): string {
  if (text.length < SHORTEST_ID ? hintsIn(text) === 0 : PLAINLY_HARMLESS.test(text)) return text;
  try {
    const secrets = (isExceptionJson(text) ? findInExceptionJson : findInText)(text, kind, rules);
    return secrets.length > 0 ? replaceSpans(text, secrets, () => rules.replacement) : text;
  } catch (error) {
    return unsearched(error);
  }
}

function findInText(text: string, kind: Kind, rules: TextRules): readonly TextRange[] {
  if (!mayBeException(text)) return findInLayers(text, kind, rules);
  return findInParts(text, partsOf(text), (part) => findInLayers(part, kind, rules));
}

function findInExceptionJson(text: string, kind: Kind, rules: TextRules): readonly TextRange[] {
  return findInParts(text, partsOfJson(text), (part, place) => {
    if (place % 2 === 0) return findInText(part, kind, rules);
    rules.budget.spend(1);
    const message = undoBackslashes(part);
    return message ? findInText(message.text, kind, rules).map(message.locate) : findInText(part, kind, rules);
  });
}

function findInParts(
  text: string,
  parts: readonly TextRange[],
  find: (part: string, place: number) => readonly TextRange[],
): TextRange[] {
  const secrets: TextRange[] = [];
  for (const [place, { start, end }] of parts.entries()) {
    for (const span of find(text.slice(start, end), place)) {
      secrets.push({ start: start + span.start, end: start + span.end });
    }
  }
  return secrets;
}

/** Each layer of escaping is searched as plain text. */
function findInLayers(text: string, kind: Kind, { kindOf, replacement, budget }: TextRules): readonly TextRange[] {
  let hints = hintsIn(text);
  if (hints === 0) return NO_SECRETS;
  const secrets: TextRange[] = [];
  const layers: Unescaped[] = [];
  for (let layer = text; ; ) {
    const found: TextRange[] = [];
    const search: Search = { kindOf, replacement, kind, found, budget };
    for (let place = 0; place < FINDERS.length; place++) if (hints & (1 << place)) FINDERS[place]?.find(layer, search);
    if (found.length > 0) budget.spendOnLocating(text.length - layer.length);
    for (const span of found) secrets.push(layers.reduceRight((inner, { locate }) => locate(inner), span));

    const isMail = hints & MAY_BE_MAIL && isQuotedPrintable(layer);
    if (!isMail && !(hints & MAY_HAVE_ESCAPES && hasEscapes(layer))) break;
    budget.spendOnUnescaping(layer);
    const inner = isMail ? undoQuotedPrintable(layer) : unescapeOnce(blankWhole(layer, found));
    if (!inner) break;
    if (layers.push(inner) > MAX_ESCAPE_LAYERS) giveUp();
    layer = inner.text;
    hints = hintsIn(layer);
  }
  return secrets;
}

/** A secret that has been found whole must not be unescaped: its last `\\` would then escape its closing quote. */
function blankWhole(text: string, spans: TextRange[]): string {
  const whole = spans.filter(({ start, end }) => isWhole(text, start, end));
  return whole.length > 0 ? replaceSpans(text, whole, (length) => "*".repeat(length)) : text;
}

function isWhole(text: string, start: number, end: number): boolean {
  const quote = text[start - 1];
  return ((quote === '"' || quote === "'") && text[end] === quote) || /[\]})]/.test(text.charAt(end - 1));
}

/** Spans that overlap are replaced as one. */
export function replaceSpans(
  text: string,
  spans: readonly TextRange[],
  replacement: (length: number) => string,
): string {
  const parts: string[] = [];
  let copied = 0;
  for (const { start, end } of merged(spans)) {
    parts.push(text.slice(copied, start), replacement(end - start));
    copied = end;
  }
  parts.push(text.slice(copied));
  return parts.join("");
}
