/**
 * The official client, set up to send each request once, to one node, of any version or vendor.
 *
 * Its connection is ours, on Bun's native fetch. Its default one does not work on Bun, and the one on node:http took
 * three times the CPU for each request and has no timeout once the headers have arrived.
 */
import {
  BaseConnection,
  Client,
  CloudConnectionPool,
  type ConnectionRequestParams,
  Transport,
} from "@elastic/elasticsearch";
import type { Credentials } from "./credentials.ts";
import { type ExchangeOptions, exchange } from "./exchange.ts";

export interface NodeOptions extends ExchangeOptions {
  readonly auth: Credentials | undefined;
}

/** Without the product check, which fails OpenSearch after the write, and the media types that only version 9 takes. */
class AnyServerTransport extends Transport {
  constructor(options: ConstructorParameters<typeof Transport>[0]) {
    super({ ...options, productCheck: undefined, vendoredHeaders: undefined, openTelemetry: { enabled: false } });
  }
}

export function createClient(node: NodeOptions): Client {
  class FetchConnection extends BaseConnection {
    readonly #requests = new Set<AbortController>();

    // biome-ignore lint/suspicious/noExplicitAny: the base class is overloaded for streams, which are never asked for.
    override async request({ method, path, querystring, headers, body }: ConnectionRequestParams): Promise<any> {
      const controller = new AbortController();
      this.#requests.add(controller);
      try {
        const { status, text, retryAfter } = await exchange(
          node,
          controller,
          querystring ? `${path}?${querystring}` : path,
          {
            method,
            headers: { ...this.headers, ...headers } as Record<string, string>,
            body: body as string | Buffer<ArrayBuffer> | undefined,
          },
        );
        // With no content type the client leaves the body as text, for the caller to check.
        return { statusCode: status, headers: { "retry-after": retryAfter }, body: text };
      } finally {
        this.#requests.delete(controller);
      }
    }

    override async close(): Promise<void> {
      for (const controller of this.#requests) controller.abort();
    }
  }

  return new Client({
    node: node.url,
    auth: node.auth,
    Connection: FetchConnection,
    ConnectionPool: CloudConnectionPool,
    Transport: AnyServerTransport,
    maxRetries: 0,
    enableMetaHeader: false,
  });
}
