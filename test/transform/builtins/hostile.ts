/** Events made to keep each of the builtins' searches going, for a test and for the `growth` benchmark. */

/** It ends every hostile text. If it survives redaction, a search gave up. */
export const CANARY = "canary7";
const ENDING = `\n\n?api_key=${CANARY} ${CANARY}@example.com`;

/** An opening, `→`, and what is repeated after it. */
const TEXTS = [
  ...[
    "a",
    " ",
    "4",
    "4111 ",
    "aA",
    "é",
    "😀",
    "\n",
    "a=",
    "a:",
    "a@",
    "@a.",
    "a@b.co ",
    "://a:",
    "://a:b@",
    "a:b@c:80 ",
  ],
  ...[
    "\\",
    '\\"',
    "%25",
    "%→25",
    "&→amp;",
    "\\u0022",
    "eyJ",
    "-eyJ",
    "$2y$10$",
    "1|",
    "/token/",
    "-----BEGIN PRIVATE KEY-----",
  ],
  ...[
    'token="',
    "token=",
    "token=a,",
    "token: ",
    "token:[",
    "tokens:{",
    "a_key:[",
    "a_key=",
    "?code=",
    "token=→)a",
    'token:"→\\\\',
  ],
  ...[
    "[token] => ",
    "[token] => Array\n(",
    's:5:"token";s:99:"',
    '"token":[→\'',
    "Cookie: ",
    "Cookie: →a; ",
    "Authorization: A ",
  ],
  ...[
    "</→<token>",
    "</→<a b",
    'name="token" ',
    'name="token"\n\n',
    "Bearer ",
    "password is ",
    " --token ",
    " -→mysql ",
    " -→curl ",
  ],
  ...[
    "SQL: →`token` = ",
    "SQL: token = →) ",
    "(token) values (",
    "(a,token) values (→, ",
    "(token) values (→), (",
    ") values (",
  ],
  ...[
    "SQL→ entry '",
    "DETAIL: →Key (token)=(",
    "#0 /a.php(1): f('",
    "'→(1): f(",
    "(1): f('→', ",
    'token:"→ at /',
    "'→(1): a",
  ],
  ...[
    "[object] (→(code: ",
    "[object] (A(code: 1): →:1, a",
    "A: b in →/a.php:1\nStack trace:\n#0 ",
    "Stack trace:→ in ",
    "#0 ",
    "#0 →(1",
  ],
  "[object] (A(code: 1): b at /a.php:1)→\n[previous exception] [object] (A(code: 1): b at /a.php:1)",
  "A: b in /a.php:1\nStack trace:\n#0 →{main}\n\nNext A: b in /a.php:1\nStack trace:\n#0 ",
  "[object] (A(code: 1): →(View: /a/ at ",
  ...["=\n", "=3D→3D", "=3D→=\n", "パスワード：", "é:", "Error token: a ", "token:→**", "token: /srv→/a"],
  ...["</→>token</a><b>", "</→>token</a><value>", '"name":"token"→,"old":"a"', '"name":"token","old":[', "('token','"],
  ...['.php:1\n f(→"a", ', '"function""args":[→"a",', '"function"→"args":[', " -→zip ", " -→ -token ", "-→key-"],
  ...[
    "/login→/aA1aA1aA1aA1aA1aA1aA1",
    "/token/a1a1a1→/a",
    "?a=→aA1",
    "SQL: →key = a ",
    "(key,value) values (→token, a), (",
  ],
  ...['token="→\n[stacktrace]', "a@b.co .php→ at /a ", "a@b.co .php→ #1 /", "?→ ?", "select ? token →? [a"],
  ...["\x1b[1m", '</→ name="token">a', "token:\n", "Error pw: - ", 'token="→required|'],
  ...[
    "password ",
    "password →-",
    "a_key <",
    "token for ",
    "pin from a to ",
    "1234 is your ",
    "code de sécurité ",
    "AUTH ",
  ],
  ...[
    '"name":"pin"',
    "key=pin ",
    "key=pin →old=a ",
    "auth('",
    "auth(→'a',",
    "pw=a('",
    "pw=a a1b2c3 ",
    "echo ",
    " -u a ",
  ],
  ...["</th>→<tr>", "</th>→<tr><td>pin</td></tr>", "|pin|\n", "</→<card>", 'select ? pin →"params":[', "/login/→-a1"],
  ...["tokens:[→'a b c',", 'pin:["a b c"] ', "Error pw: a_b", "/→a", "_key=/→a/"],
  ...[
    "pw is a1b2 a1b2 a1b2 ",
    ",pass\n",
    "a,pass\n→a,b\n",
    "#1 a(",
    "your code: <",
    "name: pin ",
    "pw=$a->",
    "setPin('",
  ],
  ...['{"class":→"message":"\\n"', '{"class":"E","message":"→\\\\'],
  "A: b in /vendor/a.php:1\nStack trace:→\n#0 /vendor/a.php(1): f()",
];

const times = (bytes: number, each: number) => Array.from({ length: Math.ceil(bytes / each) }, (_, n) => n);
const withKeys = (bytes: number, each: number, key: (n: number) => string) =>
  Object.fromEntries(times(bytes, each).map((n) => [key(n), 1]));

/** It may hold an id, so redaction does not remember it, and a small event has no easier time than a large one. */
const newWord = (n: number) => `${n.toString(36)}x1abc`;

function ofText(pattern: string, bytes: number): object {
  const [opening, unit] = pattern.includes("→") ? pattern.split("→") : ["", pattern];
  const count = bytes / 3 / (Buffer.byteLength(JSON.stringify(unit)) - 2);
  const text = opening + unit.repeat(count) + ENDING;
  return { message: text, level_name: "ERROR", context: { exception: text, [text]: 1 } };
}

function chainOf(length: number): object {
  return times(length, 1).reduce((previous) => ({ class: "E", userId: 1, previous }), {});
}

/** Each makes an event of about so many bytes. */
export const HOSTILE: Record<string, (bytes: number) => object> = {
  ...Object.fromEntries(TEXTS.map((pattern) => [JSON.stringify(pattern), (bytes) => ofText(pattern, bytes)])),
  "many keys": (bytes) => ({ context: withKeys(bytes, 12, (n) => `k${n}`) }),
  "many dotted keys": (bytes) => withKeys(bytes, 24, (n) => `http.a.b.c.d.${n}`),
  "many names": (bytes) => ({ context: withKeys(bytes, 18, (n) => `k_${newWord(n)}`) }),
  "many names in text": (bytes) => ({
    message: times(bytes, 8)
      .map((n) => `${n.toString(36)}x=1`)
      .join(" "),
  }),
  "long names in text": (bytes) => ({
    message: times(bytes, 64)
      .map((n) => `${"éaB".repeat(12)}${newWord(n)}=`)
      .join(" "),
  }),
  "many secret keys": (bytes) => ({ context: times(bytes, 26).map(() => ({ tokens: "a b c d e f" })) }),
  "many statements": (bytes) => ({
    context: times(bytes, 64).map((n) => ({ sql: `select ${n.toString(36)} where pin = ?`, bindings: ["a"] })),
  }),
  "one statement": (bytes) => ({
    sql: `select ? ${times(bytes, 6)
      .map((n) => n.toString(36))
      .join(" ")}`,
    params: [],
    values: [],
    binds: [],
  }),
  "emails as keys": (bytes) => ({ context: withKeys(bytes, 18, (n) => `a${n}@b.co`) }),
  "keys that are taken": (bytes) => {
    const keys = withKeys(Math.sqrt(bytes / 8), 1, (n) => `${"context_".repeat(n)}a`);
    return { ...keys, context: keys };
  },
  "many frames": (bytes) => ({
    context: { exception: { class: "E", trace: times(bytes, 18).map(() => "/vendor/a.php:1") } },
  }),
  "deep chains": (bytes) => ({
    context: { exception: chainOf(400), more: times(bytes, 16_000).map(() => chainOf(400)) },
  }),
  "equal passwords, echoed": (bytes) => ({
    message: "hunter2 ".repeat(bytes / 8),
    context: times(32, 1).map(() => ({ password: "hunter2" })),
  }),
  "overlapping passwords, echoed": (bytes) => ({
    message: "a ".repeat(bytes / 2),
    context: times(32, 1).map((n) => ({ password: `a a a${" a".repeat(n)}` })),
  }),
  "17 layers before many secrets": (bytes) => ({ message: `%${"25".repeat(17)} ${"token=a1 ".repeat(bytes / 9)}` }),
  "17 layers before plain text": (bytes) => ({ message: `%${"25".repeat(17)} ${"a=b ".repeat(bytes / 4)}${ENDING}` }),
  "17 layers in many strings": (bytes) => ({ context: times(bytes, 46).map(() => `%${"25".repeat(17)} token=a`) }),
  "17 layers in many keys": (bytes) => ({ context: withKeys(bytes, 48, (n) => `%${"25".repeat(17)} ${n}`) }),
  "one string of escapes": (bytes) => ({ message: `${"\\n".repeat(bytes / 3)}${ENDING}%40b.co` }),
  "a secret after many escapes": (bytes) => ({ message: `${"%20".repeat(bytes / 3)}% token%3D${CANARY}` }),
  "slow text in two layers": (bytes) => ({ message: `\\n${"://a@ token: ".repeat(bytes / 13)}${ENDING}` }),
  "many arguments": (bytes) => ({ context: times(bytes, 5).map(() => "-a") }),
  "many strings beside many secrets": (bytes) => ({
    context: [...times(32, 1).map((n) => ({ pin: `a"/b${n}#c` })), ...times(bytes, 12).map((n) => `abc${n}`)],
  }),
  "a secret in every string": (bytes) => ({
    context: [{ pin: "hunter2" }, ...times(bytes, 10).map(() => "hunter2")],
  }),
  "many secrets and places": (bytes) => ({
    message: `${times(32, 1).map((n) => `a"/b${n}#c`)} ${"A\\B: ".repeat(bytes / 12)}`.replaceAll("B: ", "B: Next "),
    context: times(32, 1).map((n) => ({ pin: `a"/b${n}#c` })),
  }),
  "near misses of many secrets": (bytes) => ({
    message: "a".repeat(bytes),
    context: times(32, 1).map((n) => ({ pin: `${"a".repeat(30)}"/${n}${"a".repeat(30)}` })),
  }),
  "many emails": (bytes) => ({ context: times(bytes, 9).map(() => "a@b.co") }),
  "many pairs": (bytes) => ({ context: times(bytes, 32).map((n) => ({ name: `k${n}x`, old: 1, new: 2 })) }),
  "echoed secrets": (bytes) => ({
    message: "a".repeat(bytes / 2),
    context: times(bytes, 4000).map(() => ({ token: `${"a".repeat(60)}b`.repeat(30) })),
  }),
};
