/** Names that are no neighbours of their values: XML elements, form fields and multipart bodies. */
import { isProse } from "./prose.ts";
import { eachMatch, hide, MESSAGE_END, matchAt, nextIndex, type Search, type SecretFinder } from "./search.ts";
import { looksLikeSecret } from "./shapes.ts";
import { hideQuoted, hideUnder } from "./values.ts";
import { suggestsSecret } from "./vocabulary.ts";

const ELEMENT =
  /<(?:[\w-]{1,32}:)?([\w-]{1,64})(?: [^<>]{0,512}[^<>/])?>(?:\s{0,64}<(?:value|number|code|string)>)?(?=[^<\s]|<!\[CDATA|\s{1,64}[^<\s])/g;
/** These mean the security code only among the elements of a card. */
const CODE_IN_CARD =
  /<(?:credit_?)?card>(?:\s{0,32}<\w{1,32}>[^<]{0,64}<\/\w{1,32}>){0,6}?\s{0,32}<(?:code|cid)>(\d{3,4})(?=<)/gi;
const ELEMENT_END = new RegExp(`</|${MESSAGE_END}`, "g");
const FIELD =
  /\b(?:name|key)=["']([\w.[\]-]{1,64})["'](?:(?: [^<>=]{1,32}="[^"<>]{0,128}"){0,3}? (?:value|content)=|(\r?\n(?:Content-[^\n]{1,128}\n){0,3}\r?\n))/g;
const VALUE_FIRST =
  /\b(?:value|content)=(["'])([^"<>]{1,512}?)\1(?: [^<>=]{1,32}="[^"<>]{0,128}"){0,3}? name=["']([\w.[\]-]{1,64})["']/g;
const VALUE_ATTRIBUTE = /<([\w-]{1,64}) value=/g;
const PART_END = new RegExp(String.raw`\r?\n--|${MESSAGE_END}`, "g");
/** A name that is the whole text of an element, and the tags up to the next text: XML-RPC, SOAP maps, HTML tables. */
const NAME_AS_TEXT = />\s{0,64}([^<>\s:][^<>:\n]{1,47})(:?)\s{0,64}(?=<\/)/g;
const TAGS = /(?:<(?!!\[)[^<>]{1,512}>[\s:]{0,128}){2,10}(?:<!\[CDATA\[)?(?=[^<\s:])/y;
/** Or up to the value, past other members of the same record. */
const TAGS_TO_VALUE =
  /<\/[\w:]{1,64}>(?:\s{0,64}<[\w:]{1,64}>[^<]{0,64}<\/[\w:]{1,64}>){1,3}\s{0,64}<[\w:]{0,32}value>/iy;
const VALUE_TAG = /<[\w:]{0,32}(?:value|string)\b/i;
/** `<param name="password">`, and any element in it that is the value. */
const NAME_AS_ATTRIBUTE =
  / (?:name|key|type(?=="password")|(?<=<(?:param|field|entry|item) )id)=["']([\w.[\]-]{1,64})["'][^<>/]{0,128}>(?:\s{0,64}<[\w:]{0,32}(?:value|string)\b[^<>]{0,128}>)?(?:<!\[CDATA\[)?(?=[^<\s])/gi;
const MAX_TAG_LENGTH = 128;
const LONE_WORD = /[^<\s]{1,128}(?=\s{0,64}<)/y;
const CELL_TAG = /<t?dd?\b/i;
const TEXT_END = new RegExp(String.raw`\s{0,128}<|\]\]>|${MESSAGE_END}`, "g");

export const MARKUP: readonly SecretFinder[] = [
  // Without an end tag, `<token>` is a placeholder in a usage line.
  { hints: ["</"], find: findInElements },
  { hints: ["name=", "key=", "value="], find: findInFields },
];

function findInElements(text: string, search: Search): void {
  eachMatch(CODE_IN_CARD, text, ({ 1: code = "" }, end) => hide(search, end - code.length, end));
  eachMatch(ELEMENT, text, ({ 1: name = "" }, start) =>
    hideUnder(name, text, search, start, () => nextIndex(ELEMENT_END, text, start)),
  );
  eachMatch(NAME_AS_ATTRIBUTE, text, ({ 1: name = "", index }, start) => {
    // These have no content, so the text after them is not their value.
    const isVoid = /<(?:input|meta)\b[^<]*$/.test(text.slice(Math.max(0, index - MAX_TAG_LENGTH), index));
    return !isVoid && hideUnder(name, text, search, start, () => nextIndex(TEXT_END, text, start));
  });
  eachMatch(NAME_AS_TEXT, text, ({ 1: name = "", 2: colon, index }, nameEnd) => {
    if (!suggestsSecret(search.kindOf(name))) return nameEnd;
    const next = matchAt(TAGS, text, nameEnd)?.[0];
    const tags = next && VALUE_TAG.test(next) ? next : (matchAt(TAGS_TO_VALUE, text, nameEnd)?.[0] ?? next);
    if (!tags || /<\/tr|<th/i.test(tags)) return nameEnd;
    const start = nameEnd + tags.length;
    const isShown = (colon || CELL_TAG.test(tags)) && !isProse(text, { text: name, start: index }, start);
    const isGenerated = looksLikeSecret(matchAt(LONE_WORD, text, start)?.[0] ?? "");
    if (!isShown && !isGenerated && !VALUE_TAG.test(tags)) return nameEnd;
    return hideUnder(name, text, search, start, () => nextIndex(TEXT_END, text, start));
  });
}

function findInFields(text: string, search: Search): void {
  eachMatch(VALUE_FIRST, text, ({ 0: whole, 2: value = "", 3: name = "", index }) => {
    const start = index + whole.indexOf("=") + 2;
    hideUnder(name, text, search, start, () => start + value.length);
  });
  eachMatch(VALUE_ATTRIBUTE, text, ({ 1: name = "" }, start) => hideQuoted(name, text, search, start));
  eachMatch(FIELD, text, ({ 1: name = "", 2: isPart }, start) => {
    if (isPart) return hideUnder(name, text, search, start, () => nextIndex(PART_END, text, start));
    return hideQuoted(name, text, search, start);
  });
}
