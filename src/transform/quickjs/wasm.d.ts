/** Imported `with { type: "file" }`, which gives its path. */
declare module "@jitl/quickjs-wasmfile-release-sync/wasm" {
  const path: string;
  export default path;
}
