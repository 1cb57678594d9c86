/** A secret that a key gave away may stand in a message too: Laravel fills a message's `{placeholders}` from its context. */
import { type SearchBudget, unsearched } from "./budget.ts";
import { messagesIn } from "./exception-parts.ts";
import type { TextRange } from "./search.ts";
import { replaceSpans } from "./text.ts";

const MAX_ECHOES = 32;
const SHORTEST_ECHO = 4;
/** Searching for a longer text could take time in proportion to both lengths. */
const PREFIX_LENGTH = 64;
/** The keys that hold an event's or an exception's message, or lead to one. */
const MESSAGE_KEYS = ["message", "context", "extra", "exception", "previous", "error", "e", "stack_trace"];

export class Echoes {
  readonly #secrets = new Set<string>();
  readonly #replacement: string;
  readonly #budget: SearchBudget;

  constructor(replacement: string, budget: SearchBudget) {
    this.#replacement = replacement;
    this.#budget = budget;
  }

  add(secret: string): void {
    if (secret.length < SHORTEST_ECHO || secret === this.#replacement) return;
    if (this.#secrets.size < MAX_ECHOES) this.#secrets.add(secret);
  }

  get isEmpty(): boolean {
    return this.#secrets.size === 0;
  }

  clear(): void {
    this.#secrets.clear();
  }

  /** Copies only what it changes. */
  removeFrom(value: unknown): unknown {
    if (typeof value === "string") {
      try {
        return this.#removeFromText(value);
      } catch (error) {
        return unsearched(error);
      }
    }
    if (typeof value !== "object" || value === null) return value;
    let fields = value as Record<string, unknown>;
    for (const key of MESSAGE_KEYS) {
      const kept = this.removeFrom(fields[key]);
      if (kept !== fields[key]) fields = { ...fields, [key]: kept };
    }
    return fields;
  }

  #removeFromText(text: string): string {
    const present = [...this.#secrets].filter((secret) => text.includes(secret.slice(0, PREFIX_LENGTH)));
    if (present.length === 0) return text;
    const spans: TextRange[] = [];
    for (const { start, end } of messagesIn(text)) {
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

/** Only as a word of its own: the PIN 2026 is not in 120264. */
function* occurrences(text: string, secret: string, budget: SearchBudget): Generator<number> {
  const prefix = secret.slice(0, PREFIX_LENGTH);
  for (let start = text.indexOf(prefix); start !== -1; start = text.indexOf(prefix, start + secret.length)) {
    budget.spend(1);
    if (!/[A-Za-z\d]/.test(text.charAt(start - 1) + text.charAt(start + secret.length))) yield start;
  }
}
