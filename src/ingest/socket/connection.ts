import { encodeRejection, Format, type RawEvent } from "../../base/event.ts";
import { collectGarbageAfter } from "../../base/garbage.ts";
import { libc } from "../../base/libc.ts";
import { KiB, MiB } from "../../base/units.ts";
import { Framer, type FrameSink } from "../../formats/framer.ts";
import type { Limits } from "../../formats/settings.ts";
import type { JournalWriter } from "../../journal/types.ts";
import { mayBeOctetCounted, OctetCounting } from "./octet-counting.ts";
import { Pace } from "./pace.ts";

const LAST_READ_BYTES = 64 * KiB;
/** A client that opens with this white space keeps elsewhere any line that it cannot finish, as the PHP package does. */
const KEEPS_UNFINISHED_LINES = Buffer.from("\t \t ");
const NEWLINE = 0x0a;
/** More than the kernel holds for one connection. A TCP client can go on writing after our side is shut down. */
const MAX_LAST_BYTES = 64 * MiB;
/** MessagePack's nil. */
const HEARTBEAT = 0xc0;

export type SocketKind = "socket" | "tcp";

/** What a connection needs of its server. */
export interface ConnectionOwner {
  readonly limits: Limits;
  readonly journal: JournalWriter;
  /** Resolves to true once the events are written, and to false if they never will be. */
  commit(source: SocketKind, events: Iterable<RawEvent>): Promise<boolean>;
}

/** One client of the Unix socket or the TCP port. Its events go to the journal as they are framed. */
export class ClientConnection implements FrameSink {
  /** How many sweeps have found it waiting for the rest of something. */
  silentSweeps = 0;
  /** It has sent more than heartbeats. */
  hasBegun = false;
  eventCount = 0;

  /** Kept, since the socket forgets it when it is closed. */
  readonly descriptor: number;

  readonly #framer: Framer;
  readonly #pace = new Pace();
  #byteCount = 0;
  #octetCounting: OctetCounting | undefined;
  #hasEnded = false;
  #keepsUnfinishedLines = false;
  #isInLine = false;
  #wantsReplies = false;
  #awaitedCommits = 0;
  #unsentReplies: Buffer[] = [];
  #unsentBytes = 0;

  constructor(
    readonly socket: Bun.Socket<ClientConnection>,
    readonly transport: SocketKind,
    private readonly server: ConnectionOwner,
  ) {
    this.descriptor = (socket as Bun.Socket<ClientConnection> & { readonly fd: number }).fd;
    this.#framer = new Framer(server.limits, this);
  }

  /** The memory of unfinished input, and of replies that the client has not read. */
  get heldBytes(): number {
    return this.#framer.heldBytes + (this.#octetCounting?.heldBytes ?? 0) + this.#unsentBytes;
  }

  /**
   * To be asked after each read. In the middle of an event, a client may be making many small writes that cannot be
   * counted. Over TCP, it could not wake us cheaply when its buffer is full.
   */
  canWaitForTick(nowMs: number): boolean {
    const isCalm = this.#pace.isCalm(nowMs, this.#byteCount, this.eventCount);
    return isCalm && this.transport === "socket" && !this.#wantsReplies && !this.#hasEnded && this.heldBytes === 0;
  }

  read(chunk: Buffer): void {
    if (this.#hasEnded) return;
    this.silentSweeps = 0;
    this.#byteCount += chunk.length;
    if (!this.hasBegun) {
      // A Forward client may send nothing else for hours, and the first bytes must not time out undecided.
      if (chunk.every((byte) => byte === HEARTBEAT)) return;
      this.hasBegun = true;
      this.#keepsUnfinishedLines = KEEPS_UNFINISHED_LINES.equals(chunk.subarray(0, KEEPS_UNFINISHED_LINES.length));
      if (mayBeOctetCounted(chunk[0])) this.#octetCounting = new OctetCounting();
    }
    this.#isInLine = chunk[chunk.length - 1] !== NEWLINE;
    this.#framer.push(this.#octetCounting?.toLines(chunk) ?? chunk);
    if (this.#framer.broken) this.end();
    collectGarbageAfter(chunk.length);
  }

  idle(): void {
    if (!this.#hasEnded) this.#framer.idle();
  }

  /** Takes what is unfinished as it is, and closes once every reply has been written. */
  end(): void {
    if (!this.#hasEnded) {
      this.#hasEnded = true;
      this.#framer.end(this.#octetCounting?.rest());
    }
    this.sendReplies();
  }

  /** As `end`, without waiting for replies. */
  close(): void {
    this.end();
    this.socket.close();
  }

  /** Whether closing it now would cut an event or cost a reply. */
  get isBusy(): boolean {
    return this.heldBytes > 0 || this.#awaitedCommits > 0;
  }

  /** Takes at once all that the client has written. On the Unix socket its next write fails, so that it knows. */
  readToEnd(): void {
    if (this.#hasEnded) return;
    this.socket.shutdown(true);
    const buffer = Buffer.allocUnsafe(LAST_READ_BYTES);
    for (let total = 0; total < MAX_LAST_BYTES; ) {
      const count = this.readNow(buffer);
      if (count === 0) return;
      total += count;
      this.read(buffer.subarray(0, count));
    }
  }

  /** Stops reading, and gives up what is unfinished because there is no room for it. */
  abandon(): void {
    if (!this.#hasEnded) this.#framer.abandon("its connection was closed for want of memory (--max-receiving-size)");
    this.#hasEnded = true;
  }

  sendReplies(): void {
    if (this.#unsentBytes > 0) {
      const replies = Buffer.concat(this.#unsentReplies);
      const rest = replies.subarray(Math.max(0, this.socket.write(replies)));
      this.#unsentReplies = [rest];
      this.#unsentBytes = rest.length;
    }
    if (this.#hasEnded && this.#awaitedCommits === 0 && this.#unsentBytes === 0) this.socket.close();
  }

  event(format: Format, bytes: Buffer, start: number, end: number): void {
    this.eventCount++;
    this.server.journal.append(this.transport, format, bytes, start, end);
  }

  reject(reason: string, input: Buffer): void {
    if (this.#hasEnded && this.#isInLine && this.#keepsUnfinishedLines) return;
    const rejection = encodeRejection(reason, input);
    this.event(Format.rejected, rejection, 0, rejection.length);
  }

  async acknowledge(events: Iterable<RawEvent>, reply: Buffer): Promise<void> {
    this.#wantsReplies = true;
    this.#awaitedCommits++;
    const isWritten = await this.server.commit(this.transport, events);
    this.#awaitedCommits--;
    if (!isWritten) return this.close();
    const isBehind = this.#unsentBytes > 0;
    this.#unsentReplies.push(reply);
    this.#unsentBytes += reply.length;
    if (!isBehind) this.sendReplies();
  }

  /** Reads what has come, past the event loop. It returns 0 if there is nothing. */
  readNow(buffer: Buffer): number {
    // A client that left replies unread shows as an error, after its last byte.
    return Math.max(0, libc().recv(this.descriptor, buffer, buffer.length, 0));
  }
}
