/**
 * Calls to the host cross as JSON text, because a plain string would be cut at its first NUL.
 *
 * @param {(request: string) => string} channel
 * @returns {import("./host.ts").CallHost}
 */
(channel) => {
  const { parse, stringify } = JSON;
  return (method, ...values) => parse(channel(stringify([method, values]))).result;
};
