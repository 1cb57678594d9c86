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
  block: 0x02,
  loop: 0x03,
  if: 0x04,
  end: 0x0b,
  branchTable: 0x0e,
  call: 0x10,
  callIndirect: 0x11,
  getGlobal: 0x23,
  setGlobal: 0x24,
  i32: 0x41,
  f32: 0x43,
  f64: 0x44,
  isLess: 0x48,
  subtract: 0x6b,
  bulk: 0xfc,
} as const;
const NOT_BRIEF: readonly number[] = [Op.loop, Op.call, Op.callIndirect, Op.bulk];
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

/** What is put at the start of a loop. */
interface Toll {
  /** `fuel--` */
  readonly burn: Uint8Array;
  /** `if (--fuel < 0) fuel = refuel(0)` */
  readonly burnAndCheck: Uint8Array;
}

interface Loop {
  /** Of its first instruction. */
  readonly start: number;
  /** It holds no call and no other loop, so it can only walk through memory once, which is soon over. */
  isBrief: boolean;
}

/** `refuel` is the number of an imported function that takes an i32 and returns the new fuel. */
export function meterLoops(wasm: Uint8Array, refuel: number): Uint8Array<ArrayBuffer> {
  const reader = new Reader(wasm, PREAMBLE_BYTES);
  const parts = [wasm.subarray(0, PREAMBLE_BYTES)];
  let toll: Toll | undefined;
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

function tollFor(fuel: number, refuel: number): Toll {
  const [get, set] = [Op.getGlobal, Op.setGlobal].map((opcode) => [opcode, ...leb128(fuel)]) as [number[], number[]];
  const burn = [...get, Op.i32, 1, Op.subtract, ...set];
  const refill = [Op.i32, 0, Op.call, ...leb128(refuel), ...set];
  const check = [...get, Op.i32, 0, Op.isLess, Op.if, NO_RESULT, ...refill, Op.end];
  return { burn: Uint8Array.from(burn), burnAndCheck: Uint8Array.of(...burn, ...check) };
}

function meterFunctions(code: Uint8Array, toll: Toll): Uint8Array {
  const reader = new Reader(code);
  const count = reader.integer();
  const parts = [leb128(count)];
  for (let index = 0; index < count; index++) {
    const body = reader.block();
    const loops = findLoops(body);
    const pieces = [body.subarray(0, loops[0]?.start)];
    for (const [loop, { start, isBrief }] of loops.entries()) {
      // A call, even one that is not taken, keeps a tight loop's variables out of registers.
      pieces.push(isBrief ? toll.burn : toll.burnAndCheck, body.subarray(start, loops[loop + 1]?.start));
    }
    parts.push(leb128(pieces.reduce((sum, piece) => sum + piece.length, 0)), ...pieces);
  }
  return Buffer.concat(parts);
}

function findLoops(body: Uint8Array): Loop[] {
  const reader = new Reader(body);
  const loops: Loop[] = [];
  /** For each open block, the innermost loop that it is or lies in. */
  const blocks: (Loop | undefined)[] = [];
  // Each group of locals is a count and a type.
  reader.skipIntegers(2 * reader.integer());
  while (reader.at < body.length) {
    const opcode = reader.instruction();
    const around = blocks.at(-1);
    if (around && NOT_BRIEF.includes(opcode)) around.isBrief = false;
    if (opcode === Op.loop) loops.push({ start: reader.at, isBrief: true });
    if (opcode === Op.loop || opcode === Op.block || opcode === Op.if)
      blocks.push(opcode === Op.loop ? loops.at(-1) : around);
    if (opcode === Op.end) blocks.pop();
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

  /** Steps over an instruction, and returns its opcode. */
  instruction(): number {
    const opcode = this.byte();
    if (opcode === Op.f32) this.at += 4;
    else if (opcode === Op.f64) this.at += 8;
    else if (opcode === Op.branchTable) this.skipIntegers(this.integer() + 1);
    else {
      const operands = (opcode === Op.bulk ? BULK_OPERANDS[this.integer()] : OPERANDS[opcode]) ?? -1;
      if (operands === -1) throw new Error(`The WebAssembly opcode 0x${opcode.toString(16)} is not known`);
      this.skipIntegers(operands);
    }
    return opcode;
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
