import { indexNameProblem } from "../../worker/index-name.ts";
import { BatchEncoder } from "../codec/batch-encoder.ts";
import type { HeapWriter } from "../codec/heap-writer.ts";
import type { Value } from "../quickjs/layout.ts";
import type { EventView } from "../types.ts";
import { type Guest, ScriptFailure } from "./guest.ts";

const encoder = new BatchEncoder();

/** A transform's `meta`. Events that arrive together share one, for as long as the script leaves it as it was. */
export class Meta {
  #receivedAtMs = Number.NaN;
  #source = "";
  #tag: string | undefined;
  /** A list of one object, which the script never sees. */
  #pristine: Value | undefined;
  #shown: Value | undefined;

  constructor(
    private readonly guest: Guest,
    private readonly heap: HeapWriter,
    private readonly defaultIndex: string,
  ) {}

  for({ receivedAtMs, source }: EventView, tag: string | undefined): Value {
    const { machine, helpers } = this.guest;
    const isSame = receivedAtMs === this.#receivedAtMs && source === this.#source && tag === this.#tag;
    if (isSame && this.#shown !== undefined && this.#isUntouched()) return this.#shown;
    if (!isSame || this.#pristine === undefined) {
      if (this.#pristine !== undefined) machine.free(this.#pristine);
      const receivedAt = new Date(receivedAtMs).toISOString();
      encoder.clear();
      encoder.add(Buffer.from(JSON.stringify({ receivedAt, source, tag, index: this.defaultIndex })));
      this.#pristine = machine.decode(encoder.finish());
      [this.#receivedAtMs, this.#source, this.#tag] = [receivedAtMs, source, tag];
    }
    if (this.#shown !== undefined) machine.free(this.#shown);
    this.#shown = machine.call(helpers.copyMeta, machine.element(this.#pristine, 0));
    return this.#shown;
  }

  /** The index that the script has chosen for the last event, if it has. */
  chosenIndex(): string | undefined {
    if (this.#isUntouched()) return undefined;
    const { guest } = this;
    const index = guest.take(guest.call(guest.helpers.indexOf, this.#shown)) as string | null | undefined;
    if (index === null || index === this.defaultIndex) return undefined;
    const problem = index === undefined ? "it is far too long" : indexNameProblem(index);
    if (problem) throw new ScriptFailure(`meta.index is not a legal index name: ${problem}`, JSON.stringify(index));
    return index;
  }

  #isUntouched(): boolean {
    if (this.#shown === undefined || this.#pristine === undefined) return false;
    return this.heap.haveSameProperties(this.#shown, this.guest.machine.element(this.#pristine, 0));
  }
}
