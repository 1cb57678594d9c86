import { drained, linesOf } from "../journal/running.ts";
import type { Random } from "../simulation/random.ts";
import { scratchDirectory } from "../support/binary.ts";
import { type Service, startService } from "../support/service.ts";
import { until } from "../support/until.ts";

const HTTP_CLIENTS = 3;
const MAX_EVENTS_PER_REQUEST = 120;
const FIELDS = { message: "An order was placed. ".repeat(8) };

/**
 * Starts the executable on one data directory, and kills it while clients post and write to its socket, `kills` times.
 * A last start delivers what is left. Events are numbered by their field `n`; returns the acknowledged numbers.
 */
export async function killUnderLoad(flags: string[], kills: number, random: Random, dataDir = scratchDirectory()) {
  const acknowledged: number[] = [];
  let nextNumber = 0;
  const draw = () => {
    const numbers = Array.from({ length: random.between(1, MAX_EVENTS_PER_REQUEST) }, () => nextNumber++);
    return { numbers, lines: linesOf(numbers.length, numbers[0], FIELDS) };
  };
  const post = async (service: Service) => {
    const { numbers, lines } = draw();
    if ((await service.post(lines)).status === 202) acknowledged.push(...numbers);
  };
  const write = (service: Service) => service.write(draw().lines);
  // A small journal has small segments, so kills also fall on their creation and removal.
  const start = (sync: string) => startService([...flags, "--journal-max-size", "4MiB", "--sync", sync], { dataDir });

  for (let kill = 0; kill < kills; kill++) {
    const service = await start(kill % 2 === 0 ? "200ms" : "always");
    let isLoading = true;
    const clients = [write, ...Array(HTTP_CLIENTS).fill(post)].map(async (send) => {
      // A request that the kill cuts off has no answer, which is the case to be tested.
      while (isLoading) await Promise.all([send(service).catch(() => {}), Bun.sleep(5)]);
    });
    const before = acknowledged.length;
    try {
      await until("an acknowledgement", () => acknowledged.length > before);
      await Bun.sleep(random.between(0, 400));
      if (service.child.exitCode !== null) throw new Error(`The service ended by itself:\n${service.log()}`);
    } finally {
      isLoading = false;
      await service.stop("SIGKILL");
    }
    await Promise.all(clients);
  }
  const service = await start("200ms");
  await drained(service);
  await service.stop();
  return acknowledged;
}

/** `found` has an event's number once for each place where the event is. */
export function reconcile(acknowledged: readonly number[], found: readonly number[]) {
  const distinct = new Set(found);
  return { lost: acknowledged.filter((n) => !distinct.has(n)).length, doubled: found.length - distinct.size };
}
