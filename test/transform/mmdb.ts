/** Writes a tiny MaxMind-format database: a binary tree of 24-bit records, 16 zero bytes, the data, the metadata. */

const TYPE = { string: 2, double: 3, uint32: 6, map: 7, uint64: 9, array: 11 };
const METADATA_MARKER = Buffer.from("\xab\xcd\xefMaxMind.com", "latin1");

type Branch = { node: number } | { dataOffset: number } | undefined;

/** Each network is the hexadecimal digits of its prefix. In an IPv6 database, IPv4 lies under 24 zero digits. */
export function maxMindDatabase(ipVersion: 4 | 6, networks: [prefix: string, record: object][]): Buffer {
  const nodes: Branch[][] = [[undefined, undefined]];
  let data = Buffer.alloc(0);
  for (const [prefix, record] of networks) {
    const bits = [...prefix].flatMap((digit) => [3, 2, 1, 0].map((bit) => (Number.parseInt(digit, 16) >> bit) & 1));
    let branches = nodes[0];
    for (const bit of bits.slice(0, -1)) {
      branches[bit] ??= { node: nodes.push([undefined, undefined]) - 1 };
      branches = nodes[(branches[bit] as { node: number }).node];
    }
    branches[bits[bits.length - 1]] = { dataOffset: data.length };
    data = Buffer.concat([data, encode(record)]);
  }

  const tree = Buffer.alloc(nodes.length * 6);
  for (const [index, branch] of nodes.flat().entries()) {
    if (!branch) tree.writeUIntBE(nodes.length, index * 3, 3);
    else tree.writeUIntBE("node" in branch ? branch.node : nodes.length + 16 + branch.dataOffset, index * 3, 3);
  }
  const metadata = {
    node_count: nodes.length,
    record_size: 24,
    ip_version: ipVersion,
    database_type: "Test",
    binary_format_major_version: 2,
    binary_format_minor_version: 0,
    build_epoch: 1n,
  };
  return Buffer.concat([tree, Buffer.alloc(16), data, METADATA_MARKER, encode(metadata)]);
}

function encode(value: unknown): Buffer {
  if (typeof value === "string") return field(TYPE.string, Buffer.byteLength(value), [Buffer.from(value)]);
  if (typeof value === "bigint") return field(TYPE.uint64, 8, [Buffer.from(BigUint64Array.of(value).buffer).reverse()]);
  if (typeof value === "number") {
    const [type, number] = Number.isInteger(value)
      ? [TYPE.uint32, Uint32Array.of(value)]
      : [TYPE.double, Float64Array.of(value)];
    return field(type, number.byteLength, [Buffer.from(number.buffer).reverse()]);
  }
  if (Array.isArray(value)) return field(TYPE.array, value.length, value.map(encode));
  const entries = Object.entries(value as object);
  return field(TYPE.map, entries.length, entries.flat().map(encode));
}

/** Sizes from 29 on take a longer header, which no test needs. */
function field(type: number, size: number, parts: Buffer[]): Buffer {
  if (size >= 29) throw new Error("The value is too long");
  return Buffer.concat([Buffer.from(type <= 7 ? [(type << 5) | size] : [size, type - 7]), ...parts]);
}
