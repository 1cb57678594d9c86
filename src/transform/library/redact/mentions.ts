/** A sentence that speaks of a secret may give it some words later, in any grammar: `Token mismatch: expected …, got …`. */
import { eachMatch, hide, MESSAGE_END, type Search } from "./search.ts";
import { isSlug, isTechnicalTerm, looksRandom } from "./shapes.ts";
import { anyOf, namesFact, namesPassword } from "./vocabulary.ts";

const REACH = 160;
const SENTENCE_END = new RegExp(String.raw`[\r\n{}<]|\\[rn]|\. [A-Z]|${MESSAGE_END}`);
/** A word that is no part of a path, a class, an address or an assignment. */
const LONE_WORD = /(?<![\w/\\=@.#$%+!*-])[A-Za-z\d][\w!#$%^*+-]{3,}={0,2}(?![\w/\\=@(!#$%^*+-]|[.:][\w:])/g;
/** These words stand before a secret that is compared with another. */
export const COMPARED = anyOf(
  "expected got given received provided supplied submitted entered actual computed calculated stored vs",
);
const AFTER_COMPARISON = new RegExp(
  String.raw`\b(?:${COMPARED}|vs \w{1,16}|mismatch \(?\w{1,16})[ :=]{1,2}["'[(]?$`,
  "i",
);
/** A verb or a mark that gives a value. Verbs of other languages are known by a letter that English lacks. */
const AFTER_LINK = /(?:[:>/]|\b(?:is|was|(?:set|reset|changed|updated) to)|[^\0-\x7f]\p{L}?) ?["'[]?$/u;
const AFTER_OTHER_FIELD = /, (?!old|new|value)\w{1,16}: ["']?$/;
const AFTER_ASIDE = /[,(] ?["']?$|["']$/;
const LAST_WORD = /(\w{1,16})["']?[ :(]{1,3}["'[]?$/;
const NAMES_OWNER =
  /^(?:for|from|user|login|account|client|customer|tenant|device|job|order|host|ref|hash|kid|requested)$/i;
const PREFIXED_ID = /^[a-z]{2,8}_/;
const LONG_HEX = /^[\da-f]{20,}$/;
/** As a policy for passwords asks. */
const HAS_NUMBER_OR_SYMBOL = /^(?=.{8})(?=.*[a-z]{3}).*(?:\d\d|[!#$%^*+].*\d|\d.*[!#$%^*+])/;
const CLASS_NAME = /^(?:[A-Z][a-z]{2,}\d?){3}|\d[A-Z][a-z]{3,}$|Exception|Error/;
export const NAMES_CODE = /(?:otp|pin|code|码|コード)$/i;
export const CODE = /^\d{4,8}$/;

/** Hides what could only be the named secret in the rest of the sentence, and returns where that ends. */
export function hideInSentence(text: string, name: string, nameEnd: number, search: Search): number {
  const near = text.slice(nameEnd, nameEnd + REACH);
  const end = near.search(SENTENCE_END);
  const sentence = end === -1 ? near : near.slice(0, end);
  eachMatch(LONE_WORD, sentence, ({ 0: word, index }, wordEnd) => {
    if (!/\d|[a-z][A-Z]/.test(word) || wordEnd === REACH) return;
    search.budget.spend(1);
    const before = sentence.slice(Math.max(0, index - 24), index);
    if (isSecretWord(name, word, before)) hide(search, nameEnd + index, nameEnd + wordEnd);
  });
  return nameEnd + sentence.length;
}

function isSecretWord(name: string, word: string, before: string): boolean {
  const lastWord = LAST_WORD.exec(before)?.[1] ?? "";
  if (NAMES_OWNER.test(lastWord) || namesFact(lastWord) || PREFIXED_ID.test(word)) return false;
  const isCompared = AFTER_COMPARISON.test(before);
  if (!isCompared && AFTER_OTHER_FIELD.test(before)) return false;
  const isGiven = isCompared || AFTER_LINK.test(before);
  if (CODE.test(word)) return NAMES_CODE.test(name) && (isCompared || (isGiven && word.length === 6));
  if (!isCompared && (CLASS_NAME.test(word) || !(isGiven || AFTER_ASIDE.test(before)))) return false;
  if (LONG_HEX.test(word)) return isGiven;
  if (word.length >= 20 && looksRandom(word)) return true;
  const isChosen = isCompared || namesPassword(name) || /credentials$/i.test(name);
  return isChosen && HAS_NUMBER_OR_SYMBOL.test(word) && !isTechnicalTerm(word) && (isGiven || !isSlug(word));
}
