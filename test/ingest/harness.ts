import { connect } from "node:net";
import { Hono } from "hono";
import { systemClock } from "../../src/base/clock.ts";
import { Counters } from "../../src/base/counters.ts";
import { decodeRejection, Format, type RawEvent } from "../../src/base/event.ts";
import { FairShare } from "../../src/ingest/fair-share.ts";
import { type Ingest, startIngest } from "../../src/ingest/ingest.ts";
import { JournalRefusal, type JournalWriter } from "../../src/journal/types.ts";
import { loadSettings } from "../../src/service/settings/load.ts";
import { scratchDirectory } from "../support/binary.ts";
import { recordingLog } from "../support/recording-log.ts";
import { until } from "../support/until.ts";

/** A journal whose writes a test can hold back and refuse. */
class ScriptedJournal implements JournalWriter {
  refusal: JournalWriter["refusal"];
  /** Events as text, and the reasons of rejections. */
  readonly events: string[] = [];
  readonly rejections: string[] = [];
  /** While this is set, commits wait for it. */
  write: PromiseWithResolvers<void> | undefined;
  commits = 0;
  /** From 0 to 1. */
  fill = 0;
  readonly #roomListeners: (() => void)[] = [];

  append(_source: string, format: Format, bytes: Buffer, start: number, end: number) {
    if (format === Format.rejected) this.rejections.push(decodeRejection(bytes.subarray(start, end)).reason);
    else this.events.push(bytes.toString("utf8", start, end));
  }

  writeAppended() {}

  async commit(source: string, events: Iterable<RawEvent>) {
    this.commits++;
    const copies = Array.from(events, ({ format, bytes }) => ({ format, bytes: Buffer.from(bytes) }));
    await this.write?.promise;
    if (this.refusal) throw new JournalRefusal(this.refusal.kind, this.refusal.message);
    for (const { format, bytes } of copies) this.append(source, format, bytes, 0, bytes.length);
  }

  async waitForRoom() {}

  onRoom(listener: () => void) {
    this.#roomListeners.push(listener);
  }

  vitals() {
    return { neededBytes: this.fill * 1e9, maxBytes: 1e9 };
  }

  refuse(kind: "full" | "disk" | "closing" = "full") {
    this.refusal = { kind, message: `refused: ${kind}` };
  }

  makeRoom() {
    this.refusal = undefined;
    for (const listener of this.#roomListeners) listener();
  }

  reaches(count: number) {
    return until(`${count} events`, () => this.events.length >= count && this.events);
  }
}

const running: Ingest[] = [];

/** The real listeners, in this process, in front of a scripted journal. */
export async function listen(flags: Record<string, string> = {}, environment: Record<string, string> = {}) {
  const given = { "data-dir": scratchDirectory(), http: "127.0.0.1:0", ...flags };
  const settings = loadSettings(new Map(Object.entries(given)), environment);
  const [journal, counters, log] = [new ScriptedJournal(), new Counters(), recordingLog()];
  const routes = new Hono().get("/:name{healthz|readyz|status}", (context) => context.json({}));
  const fairShare = new FairShare(journal, systemClock);
  const ingest = await startIngest({ settings, journal, fairShare, counters, log, routes });
  running.push(ingest);
  const [url] = ingest.listeners.http;
  const socket = ingest.listeners.socket as string;

  async function post(body: BodyInit, headers: Record<string, string> = {}) {
    const response = await fetch(`${url}/ingest`, { method: "POST", body, headers });
    return { status: response.status, body: await response.json(), headers: response.headers };
  }
  return { ingest, journal, counters, log, url, socket, tcp: ingest.listeners.tcp as string, post };
}

export async function closeListeners() {
  await Promise.all(running.splice(0).map((ingest) => ingest.close()));
}

/** A raw connection to a socket's path, or to an `http://` or `tcp://` URL. */
export async function client(address: string) {
  const url = URL.parse(address);
  const socket = url ? connect(Number(url.port), url.hostname) : connect(address);
  const chunks: Buffer[] = [];
  socket.on("data", (chunk: Buffer) => chunks.push(chunk));
  const closed = new Promise((resolve) => socket.on("close", resolve));
  await new Promise((resolve, reject) => socket.on("connect", resolve).on("error", reject));
  return {
    socket,
    closed,
    received: () => Buffer.concat(chunks),
    write: (bytes: string | Buffer) => new Promise((written) => socket.write(bytes, written)),
  };
}
