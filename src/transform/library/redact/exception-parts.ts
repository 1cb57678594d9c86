/**
 * A written exception is searched in parts: its head, its message, and its place with the trace. So no secret with an
 * unclear end can reach over the place or the frames, and a message is redacted as it would be on its own, which
 * keeps the fault's key the same.
 */
import { eachMatch, PLACE, type TextRange } from "./search.ts";

const MONOLOG_HEAD = String.raw`\[object\] \([\w\\]{1,256}\(code: \w{1,16}\): `;
const CLASS = String.raw`(?:\w{1,64}\\[\w\\]{1,256}|\w{0,128}(?:Exception|Error))`;
const PHP_HEAD = `(?:^|Uncaught |Next |Caused by: )${CLASS}: `;
const BOUNDARY = new RegExp(`(${PLACE})|${MONOLOG_HEAD}|${PHP_HEAD}`, "g");

const JSON_MESSAGE = /"message":"/g;
const SCRIPT_FRAME = "\n    at ";

export function mayBeException(text: string): boolean {
  return text.includes(".php") || text.includes(SCRIPT_FRAME);
}

/** Where each part ends. Other text is one part. */
export function endsOfParts(text: string): number[] {
  const ends: number[] = [];
  eachMatch(BOUNDARY, text, ({ 1: place, index }, end) => {
    if (place) ends.push(index);
    else ends.push(index, end);
  });
  ends.push(text.length);
  return ends;
}

/** As GELF writes one. */
export function isExceptionJson(text: string): boolean {
  return text.startsWith('{"class":');
}

/** Every second part is the inside of a message's quotes. */
export function endsOfJsonParts(text: string): number[] {
  const ends: number[] = [];
  eachMatch(JSON_MESSAGE, text, (_, start) => {
    let end = start;
    while (end < text.length && text[end] !== '"') end += text[end] === "\\" ? 2 : 1;
    ends.push(start, end);
    return end;
  });
  ends.push(text.length);
  return ends;
}

const FIRST_FRAME = /^#0 /m;

/** The parts that are no class, place or frame. */
export function messagesIn(text: string): TextRange[] {
  const messages: TextRange[] = [];
  let start: number | undefined = 0;
  const endMessage = (end: number): void => {
    if (start === undefined) return;
    const trace = text.slice(start, end).search(FIRST_FRAME);
    messages.push({ start, end: trace === -1 ? end : start + trace });
  };
  eachMatch(BOUNDARY, text, ({ 1: place, index }, end) => {
    endMessage(index);
    start = place ? undefined : end;
  });
  endMessage(text.length);
  return messages;
}
