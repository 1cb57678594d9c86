/**
 * Rewrites a WebAssembly module so that no loop in it can run unwatched.
 *
 * QuickJS's own interrupt handler is not asked inside built-ins such as `new Array(2 ** 31).indexOf(1)`, and ending a
 * thread does not stop WebAssembly. So each turn of every loop burns one unit of fuel, and when that is gone the module
 * calls the host, which either gives more or throws. One mechanism then stops loops, regular expressions, promise jobs
 * and built-ins alike, and no `catch` in the script can see it.
 */

const Section = { global: 6, code: 10 } as const;
const Op = {
  loop: 0x03,
  if: 0x04,
  end: 0x0b,
  branchTable: 0x0e,
  call: 0x10,
  getGlobal: 0x23,
  setGlobal: 0x24,
  i32: 0x41,
  f32: 0x43,
  f64: 0x44,
  isZero: 0x45,
  subtract: 0x6b,
  bulk: 0xfc,
} as const;
const PREAMBLE_BYTES = 8;
const NO_RESULT = 0x40;
const MUTABLE_I32 = [0x7f, 0x01];

/** How many LEB128 operands follow an opcode. An opcode that is not listed is refused, not guessed at. */
const OPERANDS = new Int8Array(256).fill(-1);
for (const opcode of [0x00, 0x01, 0x05, 0x0b, 0x0f, 0x1a, 0x1b]) OPERANDS[opcode] = 0;
for (const opcode of [0x02, 0x03, 0x04, 0x0c, 0x0d, 0x10]) OPERANDS[opcode] = 1;
OPERANDS[0x11] = 2;
OPERANDS.fill(1, 0x20, 0x25).fill(2, 0x28, 0x3f).fill(1, 0x3f, 0x43).fill(0, 0x45, 0xc5);
/** The same for the opcodes behind `Op.bulk`: saturating conversions, then memory.init, data.drop, copy and fill. */
const BULK_OPERANDS = [0, 0, 0, 0, 0, 0, 0, 0, 2, 1, 2, 1];

/** `refuel` is the number of an imported function that takes an i32 and returns the new fuel. */
export function meterLoops(wasm: Uint8Array, refuel: number): Uint8Array<ArrayBuffer> {
  const reader = new Reader(wasm, PREAMBLE_BYTES);
  const parts = [wasm.subarray(0, PREAMBLE_BYTES)];
  let toll: Uint8Array | undefined;
  while (reader.at < wasm.length) {
    const section = reader.byte();
    let content = reader.block();
    if (section === Section.global) {
      // The module imports no globals, so the new one's number is the count of its own.
      const globals = new Reader(content);
      const fuel = globals.integer();
      const definition = Uint8Array.of(...MUTABLE_I32, Op.i32, 1, Op.end);
      content = Buffer.concat([leb128(fuel + 1), content.subarray(globals.at), definition]);
      toll = tollFor(fuel, refuel);
    } else if (section === Section.code) {
      if (!toll) throw new Error("The WebAssembly module has no globals");
      content = meterFunctions(content, toll);
    }
    parts.push(Uint8Array.of(section), leb128(content.length), content);
  }
  return Buffer.concat(parts);
}

/** `if (--fuel === 0) fuel = refuel(0)` */
function tollFor(fuel: number, refuel: number): Uint8Array {
  const [get, set] = [Op.getGlobal, Op.setGlobal].map((opcode) => [opcode, ...leb128(fuel)]) as [number[], number[]];
  const burn = [...get, Op.i32, 1, Op.subtract, ...set];
  const refill = [Op.i32, 0, Op.call, ...leb128(refuel), ...set];
  return Uint8Array.of(...burn, ...get, Op.isZero, Op.if, NO_RESULT, ...refill, Op.end);
}

function meterFunctions(code: Uint8Array, toll: Uint8Array): Uint8Array {
  const reader = new Reader(code);
  const count = reader.integer();
  const parts = [leb128(count)];
  for (let index = 0; index < count; index++) {
    const body = reader.block();
    const loops = findLoops(body);
    parts.push(leb128(body.length + loops.length * toll.length), body.subarray(0, loops[0]));
    for (const [loop, start] of loops.entries()) parts.push(toll, body.subarray(start, loops[loop + 1]));
  }
  return Buffer.concat(parts);
}

/** Where the first instruction of each loop of a function is. */
function findLoops(body: Uint8Array): number[] {
  const reader = new Reader(body);
  const loops: number[] = [];
  // Each group of locals is a count and a type.
  reader.skipIntegers(2 * reader.integer());
  while (reader.at < body.length) {
    const opcode = reader.byte();
    if (opcode === Op.f32) reader.at += 4;
    else if (opcode === Op.f64) reader.at += 8;
    else if (opcode === Op.branchTable) reader.skipIntegers(reader.integer() + 1);
    else {
      const operands = (opcode === Op.bulk ? BULK_OPERANDS[reader.integer()] : OPERANDS[opcode]) ?? -1;
      if (operands === -1) throw new Error(`The WebAssembly opcode 0x${opcode.toString(16)} is not known`);
      reader.skipIntegers(operands);
    }
    if (opcode === Op.loop) loops.push(reader.at);
  }
  return loops;
}

class Reader {
  constructor(
    private readonly bytes: Uint8Array,
    public at = 0,
  ) {}

  byte(): number {
    return this.bytes[this.at++] as number;
  }

  integer(): number {
    let value = 0;
    for (let scale = 1; ; scale *= 128) {
      const byte = this.byte();
      value += (byte & 0x7f) * scale;
      if (!(byte & 0x80)) return value;
    }
  }

  skipIntegers(count: number): void {
    for (let left = count; left > 0; left--) this.integer();
  }

  /** Bytes that follow their length. */
  block(): Uint8Array {
    const length = this.integer();
    this.at += length;
    return this.bytes.subarray(this.at - length, this.at);
  }
}

function leb128(value: number): Uint8Array {
  return value < 0x80 ? Uint8Array.of(value) : Uint8Array.of((value & 0x7f) | 0x80, ...leb128(value >>> 7));
}
