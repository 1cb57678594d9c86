/**
 * Serves the clients of the Unix stream socket and of the TCP port, under one set of limits.
 *
 * - While the journal refuses, or its room is for other inputs, nothing is read. What clients write waits in the
 *   kernel, and when that is full the clients wait.
 * - Past the limit on connections, the longest idle is read to its end and closed.
 * - A timer runs only while some connection is in the middle of something.
 */

import { systemClock } from "../../base/clock.ts";
import { openFileLimit } from "../../base/descriptors.ts";
import { messageOf } from "../../base/errors.ts";
import type { RawEvent } from "../../base/event.ts";
import { Timer } from "../../base/timer.ts";
import type { Limits } from "../../formats/settings.ts";
import { JournalRefusal, type JournalWriter } from "../../journal/types.ts";
import type { InputBudget } from "../input-budget.ts";
import type { IngestParts } from "../parts.ts";
import { socketPath } from "../settings.ts";
import { BufferingConnections } from "./buffering-connections.ts";
import { ClientConnection, type ConnectionOwner, type SocketKind } from "./connection.ts";
import { ACCEPT_BACKLOG_MS, type StreamListener, TcpListener, unixListener } from "./listeners.ts";
import { TickReader } from "./tick-reader.ts";

const SWEEP_INTERVAL_MS = 250;
/** The first sweep may come right after a read, or after a stall of our own. */
const SWEEPS_UNTIL_IDLE = 2;
const YIELDING_POLL_MS = 25;
/** A host that vanishes does not close its connections. */
const KEEP_ALIVE_MS = 60_000;
/** An HTTP request, which a web page can send to any port, or the start of TLS. */
// biome-ignore lint/suspicious/noControlCharactersInRegex: TLS begins with them
const OTHER_PROTOCOL = /^(?:(?:GET|HEAD|POST|PUT|OPTIONS) \/\S*(?: HTTP\/1\.\d\r\n|$)|\x16\x03[\0-\x04])/;
const CLOSING_POLL_MS = 5;
const MAX_CLOSING_POLLS = 200;
/** For the journal, the cluster, followed files and HTTP. Of a low limit, three quarters are kept. */
const KEPT_DESCRIPTORS = 256;

const REFUSALS = {
  connections: "The longest idle connection to the socket was closed: there are too many (--max-connections)",
  open_files: "The longest idle connection to the socket was closed: the limit on open files is too low (ulimit -n)",
  memory: "A connection to the socket was closed: too much input is half received (--max-receiving-size)",
  timeout: "A connection to the socket was closed: it fell silent in the middle of an event (--receive-timeout)",
  protocol: "A connection to the TCP port was closed: it began with HTTP or TLS, which belong on the --http port",
};

export class SocketServer implements ConnectionOwner {
  readonly limits: Limits;
  readonly journal: JournalWriter;
  /** The longest idle first. */
  readonly #connections = new Set<ClientConnection>();
  readonly #buffering: BufferingConnections;
  readonly #sweepTimer = new Timer(systemClock, () => this.#sweep());
  readonly #resumeTimer = new Timer(systemClock, () => this.#resumeIfAllowed());
  readonly #tickReader = new TickReader({
    read: (connection, chunk) => this.#read(connection, chunk),
    write: () => this.journal.writeAppended(),
  });
  readonly #listeners: StreamListener[] = [];
  readonly #tcp: TcpListener | undefined;
  #capacity: number;
  /** Set while nothing is read. */
  #pause: PromiseWithResolvers<void> | undefined;
  #closing: Promise<void> | undefined;

  constructor(
    private readonly parts: IngestParts,
    private readonly budget: InputBudget,
  ) {
    this.#buffering = new BufferingConnections(budget);
    this.#capacity = capacityFor(parts.settings.maxConnections);
    const [path, { tcp }] = [socketPath(parts.settings), parts.settings];
    this.#tcp = tcp && new TcpListener(tcp, this.#handlers("tcp"));
    if (this.#tcp) this.#listeners.push(this.#tcp);
    if (path !== undefined) this.#listeners.push(unixListener(path, this.#handlers("socket"), parts));
    this.limits = parts.settings;
    this.journal = parts.journal;
    this.journal.onRoom(() => this.#resumeIfAllowed());
  }

  get connections(): number {
    return this.#connections.size;
  }

  get tcpUrl(): string | undefined {
    return this.#tcp?.url;
  }

  /** Does nothing while it listens, and while it has no room for a connection and cannot make any. */
  async listen(): Promise<void> {
    if (this.#closing || (this.#pause && this.#connections.size >= this.#capacity)) return;
    this.#capacity = capacityFor(this.parts.settings.maxConnections);
    for (const listener of this.#listeners) await listener.listen();
  }

  /** Keeps to the limit on open files as it is now. */
  shedConnections(): void {
    this.#capacity = capacityFor(this.parts.settings.maxConnections);
    this.#makeRoom();
  }

  /** Journals all that clients have written, even past a full journal's limit, since they cannot know to resend it. */
  close(): Promise<void> {
    this.#closing ??= this.#drain();
    return this.#closing;
  }

  /** Waits out the journal's refusals. After any other error the client gets no answer, and so sends again. */
  async commit(source: SocketKind, events: Iterable<RawEvent>): Promise<boolean> {
    for (;;) {
      try {
        await this.journal.commit(source, events);
        return true;
      } catch (error) {
        if (!(error instanceof JournalRefusal)) {
          this.parts.counters.refused.add("error");
          this.parts.log.error("A Forward message could not be journaled, so its connection was closed", {
            error: messageOf(error),
          });
          return false;
        }
        if (this.#closing) return false;
        this.#pauseIfRefused();
        await (this.#pause?.promise ?? Bun.sleep(SWEEP_INTERVAL_MS));
      }
    }
  }

  #handlers(transport: SocketKind): Bun.SocketHandler<ClientConnection> {
    return {
      open: (client) => this.#open(client, transport),
      data: (client, chunk) => {
        this.#read(client.data, chunk);
        if (!this.#pause && !this.#closing) this.#tickReader.consider(client.data);
      },
      drain: (client) => client.data.sendReplies(),
      end: (client) => this.#end(client.data),
      close: (client) => this.#forget(client.data),
      error: (client, error) => {
        this.parts.log.error("A connection to the socket failed", { error: messageOf(error) });
        client.close();
      },
    };
  }

  #open(socket: Bun.Socket<ClientConnection>, transport: SocketKind): void {
    socket.data = new ClientConnection(socket, transport, this);
    if (transport === "tcp") {
      socket.setNoDelay(true);
      socket.setKeepAlive(true, KEEP_ALIVE_MS);
    }
    // The PHP package opens a second connection when its first is full, so as not to wait for the tick.
    this.#tickReader.readAll();
    this.#pauseIfRefused();
    this.#connections.add(socket.data);
    if (this.#pause) socket.pause();
    this.#makeRoom(socket.data);
  }

  #makeRoom(newcomer?: ClientConnection): void {
    while (this.#connections.size > this.#capacity) {
      // Making room reads past a full journal's limit, which must not go on.
      if (this.#pause) for (const listener of this.#listeners) listener.turnNewClientsAway();
      const others = (): IteratorObject<ClientConnection> =>
        this.#connections.values().filter((each) => each !== newcomer);
      const idlest = (others().find((each) => !each.isBusy) ?? others().next().value) as ClientConnection;
      this.#refuse(idlest, this.#capacity < this.parts.settings.maxConnections ? "open_files" : "connections");
    }
  }

  #read(connection: ClientConnection, chunk: Buffer): void {
    if (!connection.hasBegun && connection.transport === "tcp" && OTHER_PROTOCOL.test(chunk.toString("latin1"))) {
      connection.abandon();
      this.#refuse(connection, "protocol");
      return;
    }
    if (this.#connections.delete(connection)) this.#connections.add(connection);
    connection.read(chunk);
    this.parts.fairShare.noteTaken("socket", chunk.length);
    this.#account(connection);
    while (this.budget.mustShedConnection(this.#buffering.count)) {
      const stalest = this.#buffering.stalest();
      stalest.abandon();
      this.#refuse(stalest, "memory");
    }
    this.#pauseIfRefused();
  }

  #end(connection: ClientConnection): void {
    connection.end();
    this.#account(connection);
  }

  #account(connection: ClientConnection): void {
    const { heldBytes } = connection;
    const holds = heldBytes > 0 && this.#connections.has(connection);
    this.#buffering.set(connection, holds ? heldBytes : 0);
    if (holds) this.#sweepTimer.set(SWEEP_INTERVAL_MS);
  }

  #refuse(connection: ClientConnection, reason: keyof typeof REFUSALS): void {
    this.parts.counters.refused.add(reason);
    this.parts.log.warn(REFUSALS[reason]);
    connection.readToEnd();
    this.#forget(connection);
  }

  #forget(connection: ClientConnection): void {
    if (!this.#connections.delete(connection)) return;
    this.#buffering.set(connection, 0);
    this.#tickReader.release(connection);
    connection.close();
  }

  #sweep(): void {
    // Pause the timeout: a client cannot send while we are not reading.
    if (this.#pause) return;
    for (const connection of this.#buffering.all()) {
      const silentMs = connection.silentSweeps++ * SWEEP_INTERVAL_MS;
      if (connection.silentSweeps === SWEEPS_UNTIL_IDLE) connection.idle();
      if (silentMs >= this.parts.settings.receiveTimeout) this.#refuse(connection, "timeout");
      else this.#account(connection);
    }
  }

  #pauseIfRefused(): void {
    if (this.#pause || this.#closing || !this.#mustWait()) return;
    this.#pause = Promise.withResolvers();
    this.#tickReader.stop();
    for (const { socket } of this.#connections) socket.pause();
  }

  #resumeIfAllowed(): void {
    if (this.#pause && !this.#mustWait()) this.#resume();
  }

  /** The journal says when its refusal ends. The end of yielding has to be polled for. */
  #mustWait(): boolean {
    const { fairShare } = this.parts;
    if (!this.journal.refusal) {
      if (!fairShare.mustYield("socket")) return false;
      this.#resumeTimer.set(YIELDING_POLL_MS);
    }
    fairShare.noteTurnedAway("socket");
    return true;
  }

  #resume(): void {
    if (!this.#pause) return;
    this.#pause.resolve();
    this.#pause = undefined;
    for (const connection of this.#connections) {
      connection.silentSweeps = 0;
      connection.socket.resume();
    }
    if (this.#buffering.count > 0) this.#sweepTimer.set(SWEEP_INTERVAL_MS);
  }

  async #drain(): Promise<void> {
    this.#sweepTimer.disable();
    this.#resumeTimer.disable();
    this.#tickReader.stop();
    for (const listener of this.#listeners) listener.turnNewClientsAway();
    this.#resume();
    // Two sleeps, so that the event loop accepts the backlog in between even if the first timer is overdue.
    for (let sleeps = 0; sleeps < 2; sleeps++) await Bun.sleep(ACCEPT_BACKLOG_MS / 2);
    for (const listener of this.#listeners) await listener.stop();
    for (const connection of this.#connections) connection.readToEnd();
    for (const connection of this.#connections) connection.end();
    for (let polls = 0; polls < MAX_CLOSING_POLLS && this.#connections.size > 0; polls++) {
      await Bun.sleep(CLOSING_POLL_MS);
    }
    for (const connection of this.#connections) this.#forget(connection);
  }
}

function capacityFor(maxConnections: number): number {
  const limit = openFileLimit();
  return Math.min(maxConnections, Math.max(Math.ceil(limit / 4), limit - KEPT_DESCRIPTORS));
}
