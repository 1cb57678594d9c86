import { afterAll } from "bun:test";
import { removeScratchDirectories } from "./binary.ts";
import { killServices } from "./service.ts";

afterAll(async () => {
  await killServices();
  removeScratchDirectories();
});
