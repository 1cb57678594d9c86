/** Passwords among the arguments of a command line. */
import { eachMatch, hide, matchAt, type Search, type SecretFinder } from "./search.ts";
import { isSlug, looksLikeSecret } from "./shapes.ts";
import { hideValue } from "./values.ts";
import { anyOf } from "./vocabulary.ts";

/** Neither a switch, such as `--no-password`, nor an option that a sentence speaks of. */
const NAMED_OPTION =
  /(?:^|[ '])--?(?!(?:no|ask|prompt|skip|show|without)-)([a-z][\w-]{2,64})'? (?=[^\s-])(?!(?:option|flag|argument|parameter|to|is|was|or|and|must|requires|instead)\b[ .,])/gi;
/** Programs, and what stands right before the password among their arguments. Symfony's Process quotes each one. */
const PASSWORD_OPTIONS: readonly (readonly [programs: string, option: string])[] = [
  [String.raw`(?:mysql|mariadb)[\w-]{0,8} 7z[ar]? (?:un)?rar`, String.raw`-h?p(?=[^\s']|'[^\s'])`],
  ["redis-cli valkey-cli", "-a'? "],
  [
    String.raw`sshpass mongo[a-z]{0,8} user(?:add|mod) (?:docker|podman|az|oc|helm)'?\s'?(?:registry\s)?login`,
    "-p'? ?",
  ],
  ["(?:un)?zip sqlcmd bcp isql ipmitool mosquitto_[ps]ub", "-[a-z]{0,3}P'? ?"],
  ["ldap[a-z]{3,6}", "-w'? "],
  ["plink pscp pdf[a-z]{3,8}", "-[uo]?pw'? "],
  ["qpdf", "--encrypt'? "],
  ["snmp[a-z]{3,8}", "-[AXc]'? "],
  ["signtool", "/p'? "],
  ["rabbitmqctl", String.raw`(?:add_user|change_password)'? \S{1,64} `],
  ["sqlplus expdp impdp", String.raw`\w{1,32}/`],
  ["composer", String.raw`(?:http-basic\.\S{1,128} \S{1,128}|(?:git\w{3}-\w{5}|bearer)\.[\w.-]{1,128}) `],
  ["net", String.raw`/user:\S{1,64} (?!/)`],
  ["ssh-keygen", "-[NP]'? "],
  ["openssl", "(?:-[kK]'? |pass:)"],
  ["curl http", String.raw`(?:-[uUa]|--(?:proxy-)?user)'? ?["']?[^\s:]{0,64}:`],
  ["lftp", String.raw`-u'? ["']?[^\s,]{1,64},`],
  ["smbclient", String.raw`-U'? ?["']?[^\s%]{1,64}%`],
  ["htpasswd", String.raw`-[a-zA-Z]{0,3}b[a-zA-Z]{0,3}'? \S{1,128} \S{1,64} `],
];
const COMMANDS_WITH_PASSWORD = PASSWORD_OPTIONS.map(([programs, option]) => ({
  program: anyOf(programs),
  upToPassword: new RegExp(String.raw`[^\n]{0,256}?[ ']${option}`, "y"),
}));
const PROGRAM = new RegExp(
  String.raw`\b(?:${COMMANDS_WITH_PASSWORD.map(({ program }) => `(${program})`).join("|")})(?:\.exe)?(?=['"]? )`,
  "g",
);

/** Whatever the program, `-p` after a user's name is no port if its value looks like a password. */
const AFTER_USER = /[ ']-[uU]'? ?[^\s-]\S{0,64} (?:-\w \S{1,64} ){0,3}'?-[pP]'? '?(?=([^\s'";]{1,64}))/g;
const PIPED = /\b(?:echo|printf) (?:-n )?(?=[^|\n]{1,130}\|[^|\n]{0,128}(?:sudo -S|passw|passphrase))/g;

export const COMMANDS: SecretFinder = {
  hints: [" -", "'-", "--", "echo ", " /p ", "rabbitmqctl", "sqlplus", "composer", "/user:"],
  find: findInCommands,
};

function findInCommands(text: string, search: Search): void {
  eachMatch(NAMED_OPTION, text, ({ 1: name = "" }, start) => {
    const kind = search.kindOf(name);
    // OpenSSL's `-pass` is followed by where to find the password.
    const isSecret =
      (kind === "secret" || kind === "ambiguous") && !/^'?(?:pass|env|file):/.test(text.slice(start, start + 6));
    return isSecret && hideValue(text, start, search);
  });
  eachMatch(AFTER_USER, text, ({ 1: word = "", index }, start) => {
    // MySQL then asks for the password, and the word is a database.
    const isPrompt = /mysql|mariadb/.test(text.slice(Math.max(0, index - 64), index)) && isSlug(word);
    if (looksLikeSecret(word) && !isPrompt) hide(search, start, start + word.length);
  });
  eachMatch(PIPED, text, (_, start) => hideValue(text, start, search));
  eachMatch(PROGRAM, text, (match, end) => {
    search.budget.spend(1);
    const command = COMMANDS_WITH_PASSWORD.find((_, place) => match[place + 1] !== undefined);
    const before = command && matchAt(command.upToPassword, text, end)?.[0];
    return before && hideValue(text, end + before.length, search);
  });
}
