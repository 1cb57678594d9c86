/** A sentence that speaks of a secret may give it some words later, in any grammar: `Token mismatch: expected …, got …`. */
import { eachMatch, hide, MESSAGE_END, type Search } from "./search.ts";
import { isTechnicalTerm, looksRandom } from "./shapes.ts";
import { anyOf, namesPassword } from "./vocabulary.ts";

const REACH = 160;
const SENTENCE_END = new RegExp(String.raw`[\r\n{}<]|\\[rn]|\. [A-Z]|${MESSAGE_END}`);
/** A word that is no part of a path, a class, an address or an assignment. */
const LONE_WORD = /(?<![\w/\\=@.#$%+!*-])[A-Za-z\d][\w!#$%^*+-]{3,}={0,2}(?![\w/\\=@(!#$%^*+-]|[.:][\w:])/g;
/** After these comes the name or the id of something else. */
const BEFORE_NAME = new RegExp(
  String.raw`(?:\b${anyOf(`for by of in on at from user(?:name)? login account client customer tenant device job order
    host file class version reference ref app name hash fingerprint trace para pour für untuk`)}|id|\bto)["']?[ :(#]{1,3}["'[]?$`,
  "i",
);
/** After these comes the secret, whatever it looks like. */
export const COMPARED = anyOf(
  "expected got given received provided supplied submitted entered actual computed calculated stored vs",
);
const BEFORE_SECRET = new RegExp(String.raw`\b${COMPARED}[ :=]{1,2}["'[]?$`, "i");
const PREFIXED_ID = /^[a-z]{2,8}_/;
const LONG_HEX = /^[\da-f]{20,}$/;
/** A capital, small letters and a number, as a policy for passwords asks. */
const CHOSEN_PASSWORD = /^(?=.*[A-Z])(?=.*[a-z]{3})(?=.*\d\d|.*\d.*[!#$%^*+]).{8}/;
const CLASS_NAME = /\d[A-Z][a-z]+$|Exception|Error/;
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
    const before = sentence.slice(Math.max(0, index - 16), index);
    if (isSecretWord(name, word, before)) hide(search, nameEnd + index, nameEnd + wordEnd);
  });
  return nameEnd + sentence.length;
}

function isSecretWord(name: string, word: string, before: string): boolean {
  const isCompared = BEFORE_SECRET.test(before);
  if (CODE.test(word))
    return NAMES_CODE.test(name) && (isCompared || (word.length === 6 && /(?:[:是为は] ?)$/.test(before)));
  if (BEFORE_NAME.test(before) || PREFIXED_ID.test(word) || isTechnicalTerm(word)) return false;
  if (word.length >= 20 && looksRandom(word)) return !CLASS_NAME.test(word) || isCompared || /\d.*\d.*\d/.test(word);
  if (LONG_HEX.test(word)) return isCompared;
  const isChosen = isCompared || namesPassword(name) || /credentials$/i.test(name);
  return isChosen && CHOSEN_PASSWORD.test(word) && !CLASS_NAME.test(word);
}
