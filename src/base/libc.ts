/** The system calls that Bun does not offer. */
import { dlopen } from "bun:ffi";

/** musl's loader answers to glibc's name too. */
export const C_LIBRARY = process.platform === "darwin" ? "libSystem.B.dylib" : "libc.so.6";

const SIGNATURES = {
  flock: { args: ["i32", "i32"], returns: "i32" },
  getrlimit: { args: ["i32", "ptr"], returns: "i32" },
  madvise: { args: ["ptr", "usize", "i32"], returns: "i32" },
  recv: { args: ["i32", "ptr", "usize", "i32"], returns: "i32" },
  setxattr: { args: ["ptr", "ptr", "ptr", "usize", "i32"], returns: "i32" },
  socket: { args: ["i32", "i32", "i32"], returns: "i32" },
  sendto: { args: ["i32", "ptr", "usize", "i32", "ptr", "u32"], returns: "i64" },
} as const;

type Symbols = ReturnType<typeof dlopen<typeof SIGNATURES>>["symbols"];

let symbols: Symbols | undefined;

export function libc(): Symbols {
  symbols ??= dlopen(C_LIBRARY, SIGNATURES).symbols;
  return symbols;
}
