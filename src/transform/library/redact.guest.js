/**
 * `redact` takes time in proportion to its input: each pattern either has a bounded length, or is tried only at a
 * rare character and never gives back what it took.
 */
() => {
  const MAX_REMEMBERED_KEYS = 2000;
  const MAX_REMEMBERED_KEY_LENGTH = 100;
  const SHORTEST_CARD_NUMBER = 13;

  /** Matched against a key in snake case. */
  const SECRET_KEY =
    /pass(?:word|wd|phrase)|(?:secrets?|token|cookies?|credentials?|authorization|(?:api|access|private|app)_?key|(?:^|_)(?:pwd|cvv|cvc|ssn|session_?id|card_?number|credit_?card))(?:_|$)/;

  const EMAIL_AROUND_AT = /(?<=([\w.%+\u00c0-\u052f-]{1,64}))@(?:[a-z\d\u00c0-\u052f-]{1,63}\.){1,8}[a-z]{2,24}/iy;
  const NAME_BEFORE_EQUALS = /(?<=([\w-]{1,64}))=/y;
  const VALUE_AFTER_EQUALS = /"[^"]{0,4096}"|'[^']{0,4096}'|[^\s&;,"']+/y;
  const BEARER_TOKEN = /\b(bearer +)[\w.~+/|-]{6,}=*/gi;
  /** Not the tail of a word or a decimal, and not starting as no issuer does, which rules out dates. */
  const CARD_NUMBER =
    /[2-6]\d{3}(?<!(?:\w|\d\.)\d{4}|2[0189]\d\d)(?:\d{9,15}|([ -])\d{4}\1\d{4}\1\d{4}|([ -])\d{6}\2\d{4,5})(?!\w)/g;

  /** @typedef {{ start: number, end: number }} Secret */
  /** @typedef {{ keys: string[], replacement: string }} Rules */

  /** @type {Map<string, boolean>} */
  const verdicts = new Map();

  /** @param {string} key */
  function snakeCase(key) {
    return key
      .replace(/([a-z])([A-Z])/g, "$1_$2")
      .toLowerCase()
      .replace(/[ .:[\]-]/g, "_");
  }

  /** @param {string} key @param {Rules} rules */
  function isSecretKey(key, rules) {
    let verdict = verdicts.get(key);
    if (verdict === undefined) {
      verdict = SECRET_KEY.test(snakeCase(key));
      if (verdicts.size >= MAX_REMEMBERED_KEYS) verdicts.clear();
      if (key.length <= MAX_REMEMBERED_KEY_LENGTH) verdicts.set(key, verdict);
    }
    return verdict || (rules.keys.length > 0 && rules.keys.includes(key.toLowerCase()));
  }

  /** @param {string} digits */
  function passesLuhn(digits) {
    let sum = 0;
    for (let place = 0; place < digits.length; place++) {
      const weighted = Number(digits[digits.length - 1 - place]) * (place % 2 === 0 ? 1 : 2);
      sum += weighted > 9 ? weighted - 9 : weighted;
    }
    return sum % 10 === 0;
  }

  /** @param {RegExp} pattern @param {string} text @param {number} position */
  function matchAt(pattern, text, position) {
    pattern.lastIndex = position;
    return pattern.exec(text);
  }

  /** @typedef {(text: string, from: number, rules: Rules) => Secret | undefined} Finder */

  /** @type {Finder} */
  function nextEmail(text, from) {
    for (let at = text.indexOf("@", from); at !== -1; at = text.indexOf("@", at + 1)) {
      const match = matchAt(EMAIL_AROUND_AT, text, at);
      if (match?.[1]) return { start: at - match[1].length, end: at + match[0].length };
    }
    return undefined;
  }

  /** Finds the value in `password=…`, as in a URL. @type {Finder} */
  function nextAssignment(text, from, rules) {
    for (let at = text.indexOf("=", from); at !== -1; at = text.indexOf("=", at + 1)) {
      const name = matchAt(NAME_BEFORE_EQUALS, text, at)?.[1];
      const value = name && isSecretKey(name, rules) && matchAt(VALUE_AFTER_EQUALS, text, at + 1);
      if (value) return { start: at + 1, end: at + 1 + value[0].length };
    }
    return undefined;
  }

  /** @type {Finder} */
  function nextBearerToken(text, from) {
    const match = matchAt(BEARER_TOKEN, text, from);
    return match?.[1] ? { start: match.index + match[1].length, end: match.index + match[0].length } : undefined;
  }

  /** @type {Finder} */
  function nextCard(text, from) {
    for (let match = matchAt(CARD_NUMBER, text, from); match; match = matchAt(CARD_NUMBER, text, match.index + 1)) {
      if (passesLuhn(match[0].replace(/\D/g, ""))) return { start: match.index, end: match.index + match[0].length };
    }
    return undefined;
  }

  /** @param {string} text @param {Finder} find @param {Rules} rules */
  function replaceAll(text, find, rules) {
    let kept = "";
    let from = 0;
    for (let secret = find(text, 0, rules); secret; secret = find(text, from, rules)) {
      kept += text.slice(from, secret.start) + rules.replacement;
      from = secret.end;
    }
    return from === 0 ? text : kept + text.slice(from);
  }

  /** Each search is behind a much cheaper test that most strings fail. @param {string} text @param {Rules} rules */
  function redactText(text, rules) {
    let kept = text;
    if (kept.toLowerCase().includes("bearer ")) kept = replaceAll(kept, nextBearerToken, rules);
    if (kept.includes("=")) kept = replaceAll(kept, nextAssignment, rules);
    if (kept.includes("@")) kept = replaceAll(kept, nextEmail, rules);
    return kept.length < SHORTEST_CARD_NUMBER ? kept : replaceAll(kept, nextCard, rules);
  }

  /** @param {unknown} value @param {Rules} rules @returns {unknown} */
  function redactValue(value, rules) {
    if (typeof value === "string") return redactText(value, rules);
    if (typeof value !== "object" || value === null) return value;
    if ("toJSON" in value && typeof value.toJSON === "function") return redactValue(value.toJSON(), rules);
    if (Array.isArray(value)) return value.map((item) => redactValue(item, rules));
    // Spreading first makes a `__proto__` key an own property, which can then be assigned like any other.
    const copy = /** @type {Record<string, unknown>} */ ({ ...value });
    for (const key of Object.keys(copy)) {
      const member = copy[key];
      const isSecret = member !== null && member !== undefined && isSecretKey(key, rules);
      copy[key] = isSecret ? rules.replacement : redactValue(member, rules);
    }
    return copy;
  }

  globalThis.redact = (value, { keys = [], replacement = "[REDACTED]" } = {}) =>
    /** @type {typeof value} */ (redactValue(value, { keys: keys.map((key) => key.toLowerCase()), replacement }));
};
