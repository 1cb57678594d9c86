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
const PLAIN_ARGUMENT = String.raw`(?:Object\([\w\\]{1,256}\)|Array|NULL|true|false|\d{1,9})`;
/** A frame of PHP's with no string among its arguments. */
export const PLAIN_FRAME = String.raw`#\d{1,6} /[\w./-]{1,256}\(\d{1,6}\): [\w\\:>{}-]{1,256}\((?:${PLAIN_ARGUMENT}(?:, )?){0,8}\)`;
const BOUNDARY_OR_FRAMES = new RegExp(String.raw`((?:\n${PLAIN_FRAME}(?=\n)){1,16})|${BOUNDARY.source}`, "g");

const JSON_MESSAGE = /"message":"/g;
const SCRIPT_FRAME = "\n    at ";

export function mayBeException(text: string): boolean {
  return text.includes(".php") || text.includes(SCRIPT_FRAME);
}

/** Other text is one part. Frames that can hold no secret are left out, since they are most of a trace. */
export function partsOf(text: string): TextRange[] {
  const parts: TextRange[] = [];
  let start = 0;
  eachMatch(BOUNDARY_OR_FRAMES, text, ({ 1: frames, 2: place, index }, end) => {
    if (index > start) parts.push({ start, end: index });
    start = place ? index : end;
    if (!place && !frames) parts.push({ start: index, end });
  });
  parts.push({ start, end: text.length });
  return parts;
}

/** As GELF writes one. */
export function isExceptionJson(text: string): boolean {
  return text.startsWith('{"class":');
}

/** Every second part is the inside of a message's quotes. */
export function partsOfJson(text: string): TextRange[] {
  const parts: TextRange[] = [];
  let end = 0;
  eachMatch(JSON_MESSAGE, text, (_, start) => {
    parts.push({ start: end, end: start });
    end = start;
    while (end < text.length && text[end] !== '"') end += text[end] === "\\" ? 2 : 1;
    parts.push({ start, end });
    return end;
  });
  parts.push({ start: end, end: text.length });
  return parts;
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
