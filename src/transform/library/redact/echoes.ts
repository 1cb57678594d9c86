/**
 * A secret that a key gave away may stand elsewhere in the event too: Laravel fills a message's `{placeholders}` from its
 * context, and an exception may quote what it was given.
 */
import { type SearchBudget, unsearched } from "./budget.ts";
import { messagesIn } from "./exception-parts.ts";
import type { KindOf } from "./names.ts";
import { matchAt, type TextRange } from "./search.ts";
import { looksLikeSecret } from "./shapes.ts";
import { replaceSpans, type TextRules } from "./text.ts";

const MAX_SECRETS = 32;
const SHORTEST_ECHO = 4;
/** Searching for a longer text could take time in proportion to both lengths. */
const PREFIX_LENGTH = 64;
const MAX_ESCAPED_LENGTH = 4096;
/** The keys under which loggers put a message or an exception. builtin:laravel-ecs renames a list `context` to `values`. */
const MESSAGE_KEY = /(?:message|msg|error|exception|stack_trace)$|^(?:e|err|log|stack|previous|context|values)$/i;
/** What follows a part of a PHP file's path, of a class's name, or of a key in JSON. */
const REST_OF_CODE = /[\w./\\-]{0,256}\.php\b|\\{1,2}[A-Z]|":/y;
/** What comes before the rest of a word, unless that is an escape, or before a class's name. */
const IN_WORD_BEFORE = /(?<=[A-Za-z\d](?<!\\[nrt]|%[\dA-F]{2})|\w\\{1,2}|"class":")/y;

interface Spelling {
  readonly prefix: string;
  readonly length: number;
}

export class Echoes {
  readonly #secrets = new Set<string>();
  readonly #replacement: string;
  readonly #budget: SearchBudget;
  readonly #kindOf: KindOf;

  constructor({ replacement, budget, kindOf }: TextRules) {
    this.#replacement = replacement;
    this.#budget = budget;
    this.#kindOf = kindOf;
  }

  add(secret: string): void {
    if (secret.length < SHORTEST_ECHO || secret === this.#replacement) return;
    if (this.#secrets.size < MAX_SECRETS) this.#secrets.add(secret);
  }

  clear(): void {
    if (this.#secrets.size > 0) this.#secrets.clear();
  }

  /** A plain word or a number goes only from messages, since elsewhere it may be a level, a class or an id. */
  removeFrom(event: unknown): unknown {
    if (this.#secrets.size === 0) return event;
    const spellings = Array.from(this.#secrets, spellingsOf);
    const inMessages = spellings.flat();
    const elsewhere = spellings.filter(([plain]) => isUnmistakable(plain?.prefix ?? "")).flat();
    return this.#withStringsChanged(event, "", (text, key) => {
      try {
        const kept = this.#without(MESSAGE_KEY.test(key) ? inMessages : elsewhere, text);
        return kept === text || this.#kindOf(key) === "allowed" ? text : kept;
      } catch (error) {
        return unsearched(error);
      }
    });
  }

  /** Copies only what it changes. The items of a list have its key, and so has all that is inside a `message`. */
  #withStringsChanged(value: unknown, key: string, change: (text: string, key: string) => string): unknown {
    if (typeof value === "string") return value.length < SHORTEST_ECHO ? value : change(value, key);
    if (typeof value !== "object" || value === null) return value;
    const isList = Array.isArray(value);
    const members = value as Record<string | number, unknown>;
    let copy: typeof members | undefined;
    for (const name of isList ? value.keys() : Object.keys(value)) {
      const kept = this.#withStringsChanged(members[name], isList || key === "message" ? key : String(name), change);
      if (kept === members[name]) continue;
      if (isList && this.#budget.endsList(kept)) return kept;
      copy ??= isList ? (value.slice() as unknown as typeof members) : { ...members };
      copy[name] = kept;
    }
    return copy ?? value;
  }

  #without(secrets: readonly Spelling[], text: string): string {
    let present: Spelling[] | undefined;
    for (const secret of secrets) {
      if (secret.prefix.length > text.length || !text.includes(secret.prefix)) continue;
      present ??= [];
      present.push(secret);
    }
    if (!present) return text;
    const spans: TextRange[] = [];
    for (const { start, end } of messagesIn(text)) {
      this.#budget.spend(1);
      const message = text.slice(start, end);
      for (const secret of present) {
        for (const at of occurrences(message, secret, this.#budget)) {
          spans.push({ start: start + at, end: Math.min(start + at + secret.length, end) });
        }
      }
    }
    return spans.length > 0 ? replaceSpans(text, spans, () => this.#replacement) : text;
  }
}

/** In a sentence these symbols may belong to an address, but a value that is known to be a secret is none. */
function isUnmistakable(secret: string): boolean {
  return looksLikeSecret(secret) || /[A-Za-z\d][&@?]+[A-Za-z\d]/.test(secret);
}

/** As it is, in JSON, and in a URL. */
function spellingsOf(secret: string): Spelling[] {
  if (secret.length > MAX_ESCAPED_LENGTH) return [{ prefix: secret.slice(0, PREFIX_LENGTH), length: secret.length }];
  const inJson = JSON.stringify(secret).slice(1, -1);
  const spellings = new Set([secret, inJson, inJson.replaceAll("/", "\\/"), encodeURIComponent(secret.toWellFormed())]);
  return Array.from(spellings, (text) => ({ prefix: text.slice(0, PREFIX_LENGTH), length: text.length }));
}

/** Only as a word of its own: the PIN 2026 is not in 120264. */
function* occurrences(text: string, { prefix, length }: Spelling, budget: SearchBudget): Generator<number> {
  for (let start = text.indexOf(prefix); start !== -1; start = text.indexOf(prefix, start + length)) {
    budget.spend(1);
    const end = start + length;
    const isWord = !matchAt(IN_WORD_BEFORE, text, start) && !/[A-Za-z\d]/.test(text.charAt(end));
    if (isWord && !matchAt(REST_OF_CODE, text, end)) yield start;
  }
}
