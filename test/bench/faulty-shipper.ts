// A shipper for the harness's own tests. Usage: faulty-shipper.ts SOCKET SINK_URL FAULT
import { createServer } from "node:net";
import { text } from "node:stream/consumers";

const [socket = "", sinkUrl, fault = ""] = process.argv.slice(2);

const FAULTS: Record<string, (events: string[]) => string[]> = {
  none: (events) => events,
  lose: (events) => events.slice(1),
  swap: (events) => [...events.slice(1), ...events.slice(-1)],
  crash: () => process.exit(3),
};

createServer(async (connection) => {
  const events = (await text(connection)).split("\n").slice(0, -1);
  if (events.length === 0) return;
  const body = FAULTS[fault]?.(events).map((event) => `{"create":{}}\n${event}\n`);
  await fetch(new URL("/_bulk", sinkUrl), { method: "POST", body: body?.join("") });
}).listen(socket);
