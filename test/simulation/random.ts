/** The one source of chance in a simulation, so that a seed decides the whole run. */
export class Random {
  #state: number;

  constructor(seed: number) {
    // Neighbouring seeds must not start alike, and a xorshift state must not be zero.
    this.#state = Bun.hash.crc32(`seed ${seed}`) | 1;
  }

  fraction = (): number => {
    this.#state ^= this.#state << 13;
    this.#state ^= this.#state >>> 17;
    this.#state ^= this.#state << 5;
    return (Math.imul(this.#state, 0x2c1b3c6d) >>> 0) / 2 ** 32;
  };

  /** Both ends are included. */
  between(least: number, most: number): number {
    return least + Math.floor(this.fraction() * (most - least + 1));
  }

  chance(probability: number): boolean {
    return this.fraction() < probability;
  }

  pick<Choice>(choices: readonly Choice[]): Choice {
    return choices[this.between(0, choices.length - 1)] as Choice;
  }

  prefix = (): string => Buffer.from(Array.from({ length: 9 }, () => this.between(0, 255))).toString("base64url");
}
