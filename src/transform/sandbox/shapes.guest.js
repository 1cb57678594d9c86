/**
 * QuickJS builds an object one key at a time, and shares the description of its keys with any live object that has
 * the same ones. With none, it grows a new description for each event and throws it away. Keeping an object for each
 * step of the usual lists of keys takes a fifth off the time of a simple transform.
 *
 * The function that this returns is shown samples of plain data, so it runs no script code.
 */
() => {
  const MAX_LISTS = 48;
  const MAX_KEYS = 40;
  const MAX_LIST_LENGTH = 2000;
  const MAX_OBJECTS_A_SAMPLE = 8;
  const { keys: keysOf } = Object;
  const { isArray } = Array;

  /** @type {Map<string, object[]>} */
  const kept = new Map();

  /** @param {string[]} keys */
  function keep(keys) {
    const list = keys.join();
    if (list.length > MAX_LIST_LENGTH || kept.has(list)) return;
    if (kept.size >= MAX_LISTS) kept.clear();
    const steps = [{}];
    for (const key of keys) steps.push({ ...steps.at(-1), [key]: 0 });
    kept.set(list, steps);
  }

  return (/** @type {unknown} */ sample) => {
    const queue = [sample];
    for (let visited = 0; visited < MAX_OBJECTS_A_SAMPLE && visited < queue.length; visited++) {
      const object = /** @type {Record<string, unknown> | null | undefined} */ (queue[visited]);
      if (!object) continue;
      const keys = isArray(object) ? ["0"] : keysOf(object);
      if (keys.length > MAX_KEYS) continue;
      if (!isArray(object)) keep(keys);
      for (const key of keys) if (typeof object[key] === "object") queue.push(object[key]);
    }
  };
};
