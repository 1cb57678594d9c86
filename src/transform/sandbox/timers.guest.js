/**
 * The callbacks of timers. The host knows when each is due, and calls the function that this returns.
 *
 * @param {{ set(delayMs: number, repeats: number): number, clear(id: number): void }} host
 */
(host) => {
  /** @type {Map<number, { run(): void, repeats: boolean }>} */
  const timers = new Map();

  /** @param {boolean} repeats @returns {typeof setTimeout} */
  function setter(repeats) {
    return (task, delayMs, ...values) => {
      if (typeof task !== "function") throw new TypeError("a timer needs a function");
      const id = host.set(Math.max(0, Math.trunc(Number(delayMs)) || 0), Number(repeats));
      timers.set(id, { run: () => task(...values), repeats });
      return id;
    };
  }

  /** @type {typeof clearTimeout} */
  function clear(id) {
    if (id !== undefined && timers.delete(id)) host.clear(id);
  }

  Object.assign(globalThis, {
    setTimeout: setter(false),
    setInterval: setter(true),
    clearTimeout: clear,
    clearInterval: clear,
    queueMicrotask: (/** @type {() => void} */ task) => void Promise.resolve().then(task),
  });

  return (/** @type {number} */ id) => {
    const timer = timers.get(id);
    if (!timer?.repeats) timers.delete(id);
    timer?.run();
  };
};
