import { MiB } from "../../../base/units.ts";

/** What stands in place of a whole string, list or object that the budget did not cover. */
export const UNSEARCHED = "[REDACTED: too many secrets or escapes to search]";

/** A step takes up to about three microseconds. Removing a secret is one. */
const STEPS = 100_000;
/** Judging what follows a secret's name is slow, whether or not that proves to be a secret. */
export const STEPS_FOR_NAME = 2;
const LOCATED_PER_STEP = 16;
const UNESCAPED_CHARACTERS = 5 * MiB;

/** It is made once, since a hostile event may have it thrown for each of its strings. */
const OVER_BUDGET = new RangeError("The event's budget for redaction is spent");

/** Searching each string once takes linear time. This bounds, for one event, the work that comes on top of that. */
export class SearchBudget {
  #steps = STEPS;
  #reserve = STEPS / 4;
  #characters = UNESCAPED_CHARACTERS;

  renew(): void {
    this.#steps = STEPS;
    this.#reserve = STEPS / 4;
    this.#characters = UNESCAPED_CHARACTERS;
  }

  /** Throws when too few are left. What comes after then has half of a reserve, so one huge value costs only itself. */
  spend(steps: number): void {
    this.#steps -= steps;
    if (this.#steps >= 0) return;
    this.#reserve >>= 1;
    this.#steps = this.#reserve;
    giveUp();
  }

  /** Whether a list with this item must go whole. Otherwise each of a million short items could become a long remark. */
  endsList(item: unknown): boolean {
    return item === UNSEARCHED && this.#reserve === 0;
  }

  /** On finding a secret's place in a text that had so many more characters before it was unescaped. */
  spendOnLocating(characters: number): void {
    this.spend(Math.floor(characters / LOCATED_PER_STEP));
  }

  spendOnUnescaping(text: string): void {
    if (text.length > this.#characters) giveUp();
    this.#characters -= text.length;
    this.spend(1);
  }
}

export function giveUp(): never {
  throw OVER_BUDGET;
}

/** For a `catch` around work that spends from a budget. Any other error is thrown on. */
export function unsearched(error: unknown): typeof UNSEARCHED {
  if (error !== OVER_BUDGET) throw error;
  return UNSEARCHED;
}
