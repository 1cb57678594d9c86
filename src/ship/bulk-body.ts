const NEWLINE = 0x0a;

/** One document of a bulk body. The buffers are views of the unzipped body, without their newlines. */
export interface BulkEntry {
  readonly index: string;
  readonly id: string;
  readonly action: Buffer;
  readonly document: Buffer;
}

export function unzipBody(body: Uint8Array): BulkEntry[] {
  const unzipped = Bun.gunzipSync(body as Uint8Array<ArrayBuffer>);
  const plain = Buffer.from(unzipped.buffer, unzipped.byteOffset, unzipped.length);
  const entries: BulkEntry[] = [];
  for (let start = 0; start < plain.length; ) {
    const actionEnd = plain.indexOf(NEWLINE, start);
    const end = plain.indexOf(NEWLINE, actionEnd + 1);
    if (end === -1) throw new Error("A bulk body does not end with a whole document");
    const action = plain.subarray(start, actionEnd);
    const { _index: index, _id: id } = JSON.parse(action.toString()).create;
    entries.push({ index, id, action, document: plain.subarray(actionEnd + 1, end) });
    start = end + 1;
  }
  return entries;
}

/** Each of `lines` followed by a newline. */
export function joinLines(lines: readonly Buffer[]): Buffer<ArrayBuffer> {
  const joined = Buffer.allocUnsafe(lines.reduce((bytes, line) => bytes + line.length + 1, 0));
  let end = 0;
  for (const line of lines) {
    joined.set(line, end);
    end = joined.writeUInt8(NEWLINE, end + line.length);
  }
  return joined;
}
