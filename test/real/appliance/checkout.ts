import { cpSync, existsSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { ROOT, scratchDirectory } from "../../support/binary.ts";
import { run } from "./shell.ts";

/** What any machine with a shell has, and the scripts may count on. */
const BASIC_PROGRAMS = ["sh", "env", "basename", "dirname", "readlink", "sed", "uname"];
/** Ours, and what `npm run` has set, except for the way to the registry. */
const ABOUT_THIS_CHECKOUT = /^(LOGSLUICE_|TEST_|NODE$|npm_(?!config_(registry|cache|cafile|userconfig|\w*proxy)$))/;

/** A repository with one commit of the working tree as it is, and nothing installed. */
export async function freshClone(): Promise<string> {
  const clone = scratchDirectory();
  const listing = await run(["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"], { cwd: ROOT });
  for (const path of listing.split("\0").filter((path) => path && existsSync(join(ROOT, path)))) {
    cpSync(join(ROOT, path), join(clone, path));
  }
  const git = (...args: string[]) => run(["git", "-c", "user.name=test", "-c", "user.email=", ...args], { cwd: clone });
  await git("init");
  await git("add", ".");
  await git("commit", "--no-gpg-sign", "--message=Copy");
  return clone;
}

/** An environment whose PATH has only `programs`. The rest is kept, since npm may need it to reach its registry. */
export function machineWith(...programs: string[]): Record<string, string> {
  const PATH = scratchDirectory();
  for (const name of [...BASIC_PROGRAMS, ...programs]) {
    symlinkSync(name === "bun" ? process.execPath : Bun.which(name), join(PATH, name));
  }
  const inherited = Object.entries(process.env).filter(([name]) => !ABOUT_THIS_CHECKOUT.test(name));
  return { ...Object.fromEntries(inherited), PATH };
}
