import type { QuickJSContext, QuickJSHandle } from "quickjs-emscripten";

/** A `*.guest.js` file runs inside QuickJS. It is one function expression, which this calls with `argument`. */
export function evaluateGuestFile(
  context: QuickJSContext,
  name: string,
  source: string,
  argument: QuickJSHandle,
): QuickJSHandle {
  using define = context.evalCode(source, `logsluice:${name}`, { type: "global", strict: true }).unwrap();
  return context.callFunction(define, context.undefined, argument).unwrap();
}
