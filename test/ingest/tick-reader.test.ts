/** Real sockets and the real epoll. The clock is the test's, so that the load is the same on any machine. */
import { afterEach, beforeEach, expect, mock, spyOn, test } from "bun:test";
import { ClientConnection } from "../../src/ingest/socket/connection.ts";
import { pack } from "../formats/framing.ts";
import { until } from "../support/until.ts";
import { client, closeListeners, listen } from "./harness.ts";

let nowMs = 0;
let readsOnTick: ReturnType<typeof spyOn>;

beforeEach(() => {
  spyOn(performance, "now").mockImplementation(() => nowMs);
  readsOnTick = spyOn(ClientConnection.prototype, "readNow");
});

afterEach(async () => {
  mock.restore();
  await closeListeners();
});

/** The tick comes only when the test runs it. */
function holdTicks() {
  const timers = spyOn(globalThis, "setInterval").mockImplementation(() => setTimeout(() => {}));
  return { run: () => timers.mock.lastCall?.[0]() };
}

/** Ten clients that write in turn, after they have been connected for a while. */
async function busyHost(gapMs: number, whileWaiting = () => {}) {
  const host = await listen({ tcp: "127.0.0.1:0" });
  const clients = await Promise.all(Array.from({ length: 10 }, () => client(host.socket)));
  await until("the clients to be accepted", () => host.ingest.connections === 10);
  nowMs += 1000;
  const write = async (one: (typeof clients)[number], bytes: string | Buffer, events = 1) => {
    const expected = host.journal.events.length + events;
    await one.write(bytes);
    for (; host.journal.events.length < expected; whileWaiting()) await Bun.sleep(1);
  };
  for (let n = 0; n < 300; n++, nowMs += gapMs) await write(clients[n % 10], `{"n":${n}}\n`);
  /** Whether the client's next event is read on the tick. */
  const isOnTick = async (one: (typeof clients)[number], bytes: string | Buffer = '{"next":1}\n') => {
    readsOnTick.mockClear();
    await write(one, bytes);
    return readsOnTick.mock.calls.length > 0;
  };
  return { ...host, clients, write, isOnTick };
}

test("at 1,000 writes a second clients are read on the tick, in order, until the host is quiet", async () => {
  const { clients, isOnTick, journal } = await busyHost(1);
  expect(journal.events).toEqual(Array.from({ length: 300 }, (_, n) => `{"n":${n}}`));
  expect(await isOnTick(clients[0])).toBe(true);
  nowMs += 1000;
  await isOnTick(clients[0]);
  expect(await isOnTick(clients[1])).toBe(false);
});

test("at 50 writes a second there is no tick", async () => {
  const { clients, isOnTick } = await busyHost(20);
  expect(await isOnTick(clients[0])).toBe(false);
});

test.each([
  ["many small events", "{}\n", 100],
  ["a few large events", `{"a":"${"x".repeat(20_000)}"}\n`, 4],
  ["more than its buffer holds", '{"burst":1}\n', 50_000],
])("a client that sends %s is read at once from then on, and the others stay on the tick", async (_, line, count) => {
  const { clients, isOnTick, write } = await busyHost(1);
  await write(clients[0], line.repeat(count), count);
  expect(await isOnTick(clients[0])).toBe(false);
  expect(await isOnTick(clients[1])).toBe(true);
});

test("the twenty events of one request are no burst", async () => {
  const { clients, isOnTick, write } = await busyHost(1);
  await write(clients[0], `{"a":"${"x".repeat(700)}"}\n`.repeat(20), 20);
  expect(await isOnTick(clients[0])).toBe(true);
});

test("a client in the middle of an event is read at once", async () => {
  const { clients, isOnTick, write } = await busyHost(1);
  await write(clients[0], '{"whole":1}\n{"half"');
  expect(await isOnTick(clients[0], ":1}\n")).toBe(false);
});

test("a new client is read at once, and so is one over TCP", async () => {
  const { isOnTick, socket, tcp, write, clients } = await busyHost(1);
  const [newcomer, distant] = [await client(socket), await client(tcp)];
  await isOnTick(newcomer);
  expect(await isOnTick(newcomer)).toBe(false);
  for (let n = 0; n < 100; n++, nowMs += 4) await write(clients[n % 10], "{}\n");
  for (const one of [newcomer, distant]) await isOnTick(one);
  expect(await isOnTick(newcomer)).toBe(true);
  expect(await isOnTick(distant)).toBe(false);
});

test("a client that waits for acknowledgements is never on the tick", async () => {
  const { isOnTick, socket, write, clients } = await busyHost(1);
  const forwarder = await client(socket);
  for (let n = 0; n < 100; n++, nowMs += 4) await write(clients[n % 10], "{}\n");
  for (const chunk of ["a", "b", "c"]) {
    nowMs += 2;
    expect(await isOnTick(forwarder, pack(["app", 1, { n: 1 }, { chunk }]))).toBe(false);
  }
});

test("clients on the tick lose nothing when they close, when the journal fills, or when the service stops", async () => {
  const { clients, ingest, journal, write } = await busyHost(1);
  clients[0].socket.end('{"closing":1}');
  await clients[1].write('{"destroyed":1}');
  clients[1].socket.destroy();
  while (ingest.connections > 8) await Bun.sleep(1);
  journal.refuse();
  await write(clients[2], '{"filling":1}\n');
  await clients[3].write('{"stopping":1}\n');
  await ingest.stopTaking();
  expect(journal.events.slice(300).sort()).toEqual(
    ["closing", "destroyed", "filling", "stopping"].map((key) => `{"${key}":1}`),
  );
});

test("what is read on the tick is written after every second tick", async () => {
  const ticks = holdTicks();
  const { journal } = await busyHost(1, ticks.run);
  const writes = spyOn(journal, "writeAppended");
  for (let count = 0; count < 6; count++) ticks.run();
  expect(writes).toHaveBeenCalledTimes(3);
});

test("a new connection has the others read without waiting for the tick", async () => {
  const ticks = holdTicks();
  const { clients, journal, socket } = await busyHost(1, ticks.run);
  await clients[0].write('{"waiting":1}\n');
  await Bun.sleep(30);
  expect(journal.events).toHaveLength(300);
  await client(socket);
  expect((await journal.reaches(301)).at(-1)).toBe('{"waiting":1}');
});
