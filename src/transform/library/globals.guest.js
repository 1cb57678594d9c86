/** @param {import("./host.ts").CallHost} callHost */
(callHost) => {
  /** Longer than any IP address. */
  const MAX_ADDRESS_LENGTH = 64;

  /**
   * Anything else is refused, since a hash of "undefined" would make all who lack an id look like one person.
   *
   * @param {string} caller
   * @param {unknown} value
   */
  function textToHash(caller, value) {
    if (typeof value === "string" || typeof value === "number" || typeof value === "bigint") return String(value);
    throw new TypeError(`${caller}() takes a string or a number, not ${value === null ? "null" : typeof value}`);
  }

  globalThis.sha256 = (text) => callHost("sha256", textToHash("sha256", text));

  globalThis.hmacSha256 = (key, text) => {
    if (typeof key !== "string" || key === "") {
      throw new TypeError("hmacSha256() needs a key. If it comes from env, set it and name it in --transform-env");
    }
    return callHost("hmacSha256", key, textToHash("hmacSha256", text));
  };

  globalThis.geoip = (address) => {
    const isPlausible = typeof address === "string" && address.length <= MAX_ADDRESS_LENGTH;
    return /** @type {Logsluice.GeoipRecord | undefined} */ (callHost("geoip", isPlausible ? address : ""));
  };

  globalThis.env = Object.freeze(Object.setPrototypeOf(callHost("env"), null));
};
