/**
 * When many clients each write a little, waking for every write costs more than handling it, and costs the writer too.
 * So such connections are taken out of the event loop and read together on a short tick. The loop never sleeps for
 * this, so HTTP is answered as ever. A connection that bursts, or waits for acknowledgements, is read at once.
 */
import { Epoll } from "../../base/epoll.ts";
import { APPEND_DELAY_MS } from "../../journal/types.ts";
import type { ClientConnection } from "./connection.ts";
import { BURST_BYTES, TICK_MS } from "./pace.ts";

/** Waiting for the tick counts towards the time for which the journal may hold an event. */
const TICKS_PER_WRITE = APPEND_DELAY_MS / TICK_MS;
/** The tick runs while a window has more writes than this. With fewer, it would wake us more often than they do. */
const WINDOW_MS = 120;
const LEAST_WRITES_IN_WINDOW = (1.5 * WINDOW_MS) / TICK_MS;

interface TickListener {
  read(connection: ClientConnection, chunk: Buffer): void;
  /** What has been read must be written now. */
  write(): void;
}

export class TickReader {
  readonly #byDescriptor = new Map<number, ClientConnection>();
  #epoll: Epoll | undefined;
  readonly #buffer = Buffer.allocUnsafeSlow(BURST_BYTES);
  #timer: ReturnType<typeof setInterval> | undefined;
  #ticks = 0;
  #windowEndMs = 0;
  #writesInWindow = 0;

  constructor(private readonly listener: TickListener) {}

  /** To be called after each read that the event loop made. The connection's next read may then be made here. */
  consider(connection: ClientConnection): void {
    if (process.platform !== "linux") return;
    const nowMs = performance.now();
    if (!connection.canWaitForTick(nowMs)) return;
    this.#writesInWindow++;
    this.#closeWindowIfDue(nowMs);
    if (!this.#timer) return;
    this.#epoll ??= new Epoll();
    if (!this.#epoll.add(connection.descriptor)) return;
    this.#byDescriptor.set(connection.descriptor, connection);
    connection.socket.pause();
  }

  /** Reads whatever is waiting for the tick. */
  readAll(): void {
    if (this.#byDescriptor.size === 0) return;
    const nowMs = performance.now();
    this.#epoll?.forEachReady((descriptor) => {
      const connection = this.#byDescriptor.get(descriptor);
      if (connection) this.#read(connection, nowMs);
    });
  }

  /** Gives the connection back to the event loop. */
  release(connection: ClientConnection): void {
    if (this.#byDescriptor.get(connection.descriptor) !== connection) return;
    this.#byDescriptor.delete(connection.descriptor);
    this.#epoll?.delete(connection.descriptor);
    connection.socket.resume();
  }

  stop(): void {
    clearInterval(this.#timer);
    this.#timer = undefined;
    for (const connection of this.#byDescriptor.values()) this.release(connection);
  }

  #closeWindowIfDue(nowMs: number): void {
    if (nowMs < this.#windowEndMs) return;
    const isBusy = this.#writesInWindow > LEAST_WRITES_IN_WINDOW && nowMs < this.#windowEndMs + WINDOW_MS;
    this.#windowEndMs = nowMs + WINDOW_MS;
    this.#writesInWindow = 0;
    if (isBusy) {
      this.#timer ??= setInterval(() => this.#tick(), TICK_MS);
    } else if (this.#timer) {
      this.stop();
      this.listener.write();
    }
  }

  #tick(): void {
    this.readAll();
    if (++this.#ticks % TICKS_PER_WRITE === 0) this.listener.write();
    this.#closeWindowIfDue(performance.now());
  }

  /** The event loop sees to the end of the stream, to errors, and to the rest of a burst. */
  #read(connection: ClientConnection, nowMs: number): void {
    const count = connection.readNow(this.#buffer);
    const eventsBefore = connection.eventCount;
    if (count > 0) this.listener.read(connection, this.#buffer.subarray(0, count));
    // One read takes many writes here, and most clients make a write for each event.
    if (count > 0 && connection.canWaitForTick(nowMs)) this.#writesInWindow += connection.eventCount - eventsBefore;
    else this.release(connection);
  }
}
