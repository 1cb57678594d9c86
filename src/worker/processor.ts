/** Turns events into documents. The service, `try` and `test` all do it here. */
import { Decoder } from "../decode/decoder.ts";
import type { Failure } from "../event.ts";
import { CLOSE_BRACE, COMMA, isWhitespace } from "../json/bytes.ts";
import { searchMember } from "../json/members.ts";
import { JsonWriter } from "../json/writer.ts";
import type { Settings } from "../settings/schema.ts";
import { messageOf } from "../system/errors.ts";
import type { Transformer } from "../transform/transformer.ts";
import type { EventView, Results } from "../transform/types.ts";
import { IndexTemplate } from "./index-name.ts";

const TIMESTAMP_KEY = Buffer.from('"@timestamp"');

/** Hears of each event in turn: first its documents, and then that it is done. */
export interface Outcomes extends Omit<Results, "document"> {
  /** The bytes are valid only during the call. */
  document(index: string, json: Buffer): void;
}

export class Processor {
  readonly #decoder: Decoder;
  readonly #index: IndexTemplate;
  readonly #stamped = new JsonWriter();
  readonly #results: Results;

  constructor(
    settings: Settings,
    private readonly outcomes: Outcomes,
    private readonly transformer: Transformer | undefined,
  ) {
    this.#decoder = new Decoder(settings);
    this.#index = new IndexTemplate(settings.index);
    this.#results = {
      document: (event, json, index) => this.#emit(event, this.#withTimestamp(json, event), index),
      done: (failure, invalidUtf8) => outcomes.done(failure, invalidUtf8),
      pause: () => outcomes.pause(),
    };
  }

  async process(events: readonly EventView[]): Promise<void> {
    if (this.transformer) return this.transformer.run(events, this.#results);
    for (const event of events) this.#passThrough(event);
    return this.outcomes.pause();
  }

  #passThrough(event: EventView): void {
    let document: Buffer;
    let invalidUtf8: boolean;
    try {
      const decoded = this.#decoder.decode(event.format, event.bytes, event.start, event.end);
      document = this.#withTimestamp(decoded.object, event, decoded);
      invalidUtf8 = decoded.invalidUtf8;
    } catch (error) {
      const failure: Failure = { stage: "parse", reason: messageOf(error) };
      this.outcomes.done(failure, false);
      return;
    }
    this.#emit(event, document, undefined);
    this.outcomes.done(undefined, invalidUtf8);
  }

  #emit({ receivedAtMs }: EventView, document: Buffer, index: string | undefined): void {
    this.outcomes.document(index ?? this.#index.nameFor(document, 0, receivedAtMs), document);
  }

  #withTimestamp(document: Buffer, event: EventView, decoded?: ReturnType<Decoder["decode"]>): Buffer {
    if (searchMember(document, TIMESTAMP_KEY) !== -1) return document;
    const decoder = this.#decoder;
    const time = decoder.timestamp(decoded ?? decoder.decode(event.format, event.bytes, event.start, event.end));
    const out = this.#stamped;
    out.clear();
    out.ascii('{"@timestamp":"');
    out.ascii(time ?? new Date(event.receivedAtMs).toISOString());
    out.ascii('"');
    let first = 1;
    while (isWhitespace(document[first])) first++;
    if (document[first] !== CLOSE_BRACE) out.byte(COMMA);
    out.raw(document, first);
    return out.written;
  }
}
