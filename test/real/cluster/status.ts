import type { Service } from "../../support/service.ts";

/** What the service's /status says. */
export async function statusOf(service: Service) {
  return await (await fetch(`${service.url}/status`)).json();
}
