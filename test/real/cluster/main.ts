/** `npm run cluster [-- PORT]`: a throwaway Elasticsearch on loopback, until it is interrupted. */
import { startCluster } from "./cluster.ts";

const port = process.argv[2];
console.error("Starting Elasticsearch. Ctrl-C stops it and deletes its data.");
const cluster = await startCluster(port ? { "http.port": port } : {});
console.log(cluster.url);
