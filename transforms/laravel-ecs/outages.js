/** Knows the errors by which a database, a cache or a queue says that nobody can use it. */

/** A class or a message that belongs to each service. PDO writes `SQLSTATE[…] [CODE]` only when it cannot connect. */
const SERVICES = Object.entries({
  postgres:
    /SQLSTATE\[(?:08\w{3}\] \[7\]|0800[0346]\]|57P0\d\]|HY000\]: General error: 7 (?=.{0,64}(?:connection|SSL)))/,
  "sql server": /SQLSTATE\[(?:08001|08S01\]: \[|HYT00)/,
  database:
    /SQLSTATE\[(?:\w{5}\] \[\d+\]|08\w{3}\])|MySQL server has gone away|Lost connection to (?:MySQL )?server|could not find driver|Database file at path/,
});
/** These clients have one exception for lost connections and for wrong commands, so it needs a reason below too. */
const CLIENTS = Object.entries({
  redis:
    /^(?:Redis(?:Cluster)?Exception|Predis\\|Relay\\)|\bRedis server \S{0,128} ?went away|\[(?:tcp|tls):\/\/\S{1,256}:6379\]/,
  memcached: /^Memcached?Exception/,
  mongodb: /^MongoDB\\Driver\\Exception\\Connection/,
  amqp: /^(?:PhpAmqpLib\\|AMQPConnectionException)/,
  beanstalkd: /^Pheanstalk\\/,
  sqs: /^Aws\\Sqs\\/,
});
/** The first that fits counts. A server that stops gives several messages in turn, which are all "down". */
const REASONS = Object.entries({
  "unknown host": /getaddrinfo|resolve host|translate host name/i,
  timeout: /timed out|timeout expired|did not properly respond/i,
  unreachable: /unreachable|no route to host/i,
  full: /too many (?:connections|clients)|max_user_connections|connection slots|max number of clients|\bOOM command/i,
  denied: /access denied|authentication failed|\bNOAUTH\b|\bWRONGPASS\b/i,
  "read only": /\b(?:READONLY|MISCONF)\b/,
  down: /refused|(?:gone|went) away|lost connection|connection (?:lost|closed|reset)|closed the connection|no connection|terminating connection|error on connection|error while (?:reading|writing)|broken pipe|(?:failed|unable) to connect|no suitable servers|shutting down|starting up|is loading|CLUSTERDOWN|\[200[23]\]/i,
});
const OTHER_REASON = /Unknown database '[^']*'|database "[^"]*" does not exist|could not find driver|file at path/;
const ERROR_NUMBER = /\] \[\d+\]/;
/** Laravel's own names for connections say nothing that the error does not. */
const CONNECTION = /\(Connection: (?!(?:mysql|mariadb|pgsql|sqlite|sqlsrv)\b)([\w-]+)/;
/** The tables in which Laravel keeps its cache, sessions and queue, as MySQL, SQLite and PostgreSQL miss them. */
const MISSING_STORE =
  /^SQLSTATE\[\w{5}\]: [^\n(]{1,64}?(Table '(?:[^'.]{1,64}\.)?|no such table: |relation ")(cache|cache_locks|sessions|jobs)(?:' doesn't exist|" does not exist|(?= \(|$))/;

/**
 * Without its table, a cache or a queue is out for everyone. This words any query that misses such a table as a
 * request's first query would be worded, whose key stands for them all.
 * @param {string} message
 */
export function queryOfMissingStore(message) {
  const [error, opening, table] = MISSING_STORE.exec(message) ?? [];
  return error && `${error} (SQL: select * from ${opening?.startsWith("Table") ? "`" : '"'}${table}`;
}

/**
 * Names the outage that an error is a part of, if it is.
 * @param {string} type
 * @param {string} message
 */
export function outageOf(type, message) {
  // A query's values may hold any words.
  const text = `${type} ${message.split(/ \((?:Connection|SQL): /, 1)[0]}`;
  const service = nameOfFirstMatch(SERVICES, text);
  const client = service ?? nameOfFirstMatch(CLIENTS, text);
  if (client === undefined) return undefined;
  const reason =
    nameOfFirstMatch(REASONS, text) ??
    (service && ((OTHER_REASON.exec(text) ?? ERROR_NUMBER.exec(text))?.[0] ?? "down"));
  return reason && [client, CONNECTION.exec(message)?.[1], reason].join("\n");
}

/** @param {[string, RegExp][]} patterns @param {string} text */
function nameOfFirstMatch(patterns, text) {
  return patterns.find(([, pattern]) => pattern.test(text))?.[0];
}
