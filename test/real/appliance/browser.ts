import { type Browser, chromium } from "playwright-core";

export function launchChromium(args: string[] = []): Promise<Browser> {
  const executablePath = Bun.which("chromium");
  if (!executablePath) throw new Error("The status page's tests need chromium on the PATH.");
  return chromium.launch({ executablePath, args });
}
