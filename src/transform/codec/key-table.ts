import { firstMarkedByte, QUOTE, specialBytes } from "../../json/bytes.ts";
import { BinaryBuffer } from "./binary.ts";
import { copyString, type JsonSource } from "./json-strings.ts";

const SLOT_BITS = 9;
/** A slot holds a key's number, and the key as the words that spell it, up to its closing quote. */
const SLOT_WORDS = 16;
/** Room for the longest of those keys, once written. */
const SHORT_KEY_BYTES = 2 * 4 * SLOT_WORDS + 8;

/**
 * The keys of a batch. It is a cache, not a set: a key that is long, escaped or pushed out of its slot is listed again,
 * which QuickJS allows. So no choice of keys can make it slow.
 */
export class KeyTable {
  readonly listed = new BinaryBuffer();
  count = 0;
  /** Keys are numbered on across batches, so that the slots need no clearing. This is the first of this batch. */
  #first = 1;
  readonly #slots = new Int32Array(SLOT_WORDS << SLOT_BITS);
  readonly #words = new Int32Array(SLOT_WORDS);

  clear(): void {
    this.#first += this.count;
    this.count = 0;
    this.listed.clear();
    if (this.#first < 2 ** 29) return;
    this.#first = 1;
    this.#slots.fill(0);
  }

  /** Reads from after the key's opening quote to after its closing one, and returns its place in the list. */
  read(source: JsonSource): number {
    const { view } = source;
    const words = this.#words;
    let hash = 0;
    for (let count = 1, from = source.at; count < SLOT_WORDS; count++, from += 4) {
      const word = view.getInt32(from, true);
      const marks = specialBytes(word);
      // The mask keeps everything up to and including the first marked byte.
      const spelling = marks === 0 ? word : word & (marks ^ (marks - 1));
      words[count] = spelling;
      hash = Math.imul(hash ^ spelling, 0x9e3779b1);
      if (marks === 0) continue;
      const end = from + firstMarkedByte(marks);
      if (view.getUint8(end) !== QUOTE) break;
      return this.#find(source, (hash >>> (32 - SLOT_BITS)) * SLOT_WORDS, count, end);
    }
    return this.#list(source, 2 * view.byteLength);
  }

  #find(source: JsonSource, slot: number, count: number, end: number): number {
    const slots = this.#slots;
    const words = this.#words;
    const place = (slots[slot] as number) - this.#first;
    let same = 0;
    while (same < count && slots[slot + same + 1] === words[same + 1]) same++;
    if (same === count && place >= 0) {
      source.at = end + 1;
      return place;
    }
    for (; same < count; same++) slots[slot + same + 1] = words[same + 1] as number;
    slots[slot] = this.#first + this.count;
    return this.#list(source, SHORT_KEY_BYTES);
  }

  #list(source: JsonSource, mostBytes: number): number {
    const { listed } = this;
    listed.reserve(mostBytes);
    listed.length = copyString(source, listed, listed.length);
    return this.count++;
  }
}
