/** Keys such as `key` and `code` mean many things, so their values and what stands around them decide. */
import { type Fields, isNumber } from "./data.ts";
import { COMPARED } from "./mentions.ts";
import { isRandomToken } from "./shapes.ts";
import type { Kind } from "./vocabulary.ts";

export const VAGUE_KEY = new RegExp(`^(?:key|\\w{0,16}code|refresh|access|private|seed|sid|${COMPARED})$`, "i");
const CODE_KEY = new RegExp(`^(?:code|${COMPARED}(?:_?code)?)$`, "i");
const ONE_TIME_CODE = /^\d{6}$/;
const SPEAKS_OF_CODE = /\b(?:t?otp|2fa|mfa|two.factor|one.time|(?:verification|login|sms|reset|security) code)\b/i;
const MAX_MESSAGE_LENGTH = 256;
/** These stand beside `key` in the settings of a service or a cipher. */
const SERVICE_KEYS = ["secret", "url", "base_url", "endpoint", "cipher", "iv"];
/** In India a PIN code is a part of an address. */
const ADDRESS_KEYS = ["city", "state", "district", "address"];

export function kindOfVagueKey(name: string, kind: Kind, fields: Fields, message: string): Kind {
  const value = fields[name];
  if (typeof value !== "string" && !isNumber(value)) return kind;
  const text = String(value);
  if (!ONE_TIME_CODE.test(text)) {
    const isSetting = name === "key" && /^[A-Za-z\d]{20,}$/.test(text) && SERVICE_KEYS.some((key) => key in fields);
    return kind === "plain" && (isSetting || isRandomToken(text)) ? "possible" : kind;
  }
  if (/^pin/i.test(name)) return ADDRESS_KEYS.some((key) => key in fields) ? "plain" : kind;
  // An exception has a code too.
  return CODE_KEY.test(name) && !("class" in fields) && SPEAKS_OF_CODE.test(message.slice(0, MAX_MESSAGE_LENGTH))
    ? "secret"
    : kind;
}
