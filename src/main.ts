import { dispatch } from "./cli/dispatch.ts";
import { exitWith, reportFailure } from "./cli/exit.ts";

dispatch(process.argv.slice(2)).catch(reportFailure).then(exitWith);
