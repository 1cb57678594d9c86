/** A xorshift generator. Every corpus starts from the same seed, so its bytes never change. */
export class Random {
  #state = 0x9e3779b9 | 0;

  fraction(): number {
    this.#state ^= this.#state << 13;
    this.#state ^= this.#state >>> 17;
    this.#state ^= this.#state << 5;
    return (this.#state >>> 0) / 2 ** 32;
  }

  below(limit: number): number {
    return Math.floor(this.fraction() * limit);
  }

  pick<Choice>(...choices: Choice[]): Choice {
    return choices[this.below(choices.length)] as Choice;
  }

  hex(digits: number): string {
    let text = "";
    while (text.length < digits) text += this.below(16).toString(16);
    return text;
  }
}
