/** Polls until `check` gives a truthy value, and returns it. The deadline only ends a test that would hang. */
export async function until<Value>(
  what: string,
  check: () => Value | Promise<Value>,
  deadlineMs = 40_000,
): Promise<NonNullable<Value>> {
  const deadline = performance.now() + deadlineMs;
  for (;;) {
    const value = await check();
    if (value) return value;
    if (performance.now() > deadline) throw new Error(`Gave up waiting for ${what}`);
    await Bun.sleep(20);
  }
}
