/** What a name says of its value. A name is a key, a parameter, a header or a column. */

export type Kind =
  | "secret"
  /** A secret unless it is a small number or a status: `pass`. */
  | "ambiguous"
  /** A secret unless it is a number or reads as words: `tokens`, `cookie_jar`. */
  | "likely"
  /** The same, but one word in small letters or a long number may be a password: `password_old_style`. */
  | "likelyPassword"
  /** A secret if it looks generated: `acme_key`, `session`. */
  | "possible"
  /** Digits that pass for a card number are one, whatever their length. */
  | "card"
  /** Digits that pass for a card number do so by chance. */
  | "id"
  /** Its keys name the fields of a form, and its values say something about them: `errors`, `rules`. */
  | "remarks"
  | "allowed"
  | "plain";

/** The source of a pattern that matches one of these patterns, which white space parts. */
export const anyOf = (words: string): string => `(?:${words.trim().split(/\s+/).join("|")})`;

/** Without accents, as `snakeCase` leaves them. */
const IN_LATIN_SCRIPT =
  anyOf(`pa?s{1,3}w(?:oo?rd|ort|rod|r?d) pass(?:phrase|code|ord) pwd wagwoord nenosiri senha contrasen[iy]?a contrasinal
  wachtwoord paswoord mot_?de_?passe palavra_?(?:passe|chave) kennwort kata_?(?:sandi|laluan) mat_?khau haslo losenord
  salasana salasona adgangskode kodeord jelszo lozinka zaporka slaptazodis lykilor[dð] fjalekalim pasahitz cyfrinair pasvorto
  nywila geheimzahl zugangscode`);
export const IN_OTHER_SCRIPTS =
  anyOf(`парол[ьяаи] лозинка гасло құпия.?сөз κωδικος συνθηματικο 密码 密碼 口令 密钥 密鑰 秘钥 令牌 验证码 驗證碼 パスワード 暗証番号
  トークン 認証コード 비밀번호 패스워드 비번 암호 인증번호 รหัสผ่าน पासवर्ड পাসও.{1,3}র্ড கடவுச்சொல் პაროლი գաղտնաբառ סיסמ[הא]
  كلمة.?(?:ال)?(?:مرور|سر) رمز.?عبور گذرواژه پاس.?ورڈ токен секрет`);
/** These are too short, or mean too much else, to count inside a longer word. */
const SHORT_PASSWORDS = anyOf(`(?:[a-z]{2,12})?(?:pw|ps{1,2}w) pword pass?w parool mpin secret_?word mdp
  sifr(?:a|e|esi|eniz) parol[ae]? clave heslo geslo sandi losen mima رمز`);
const PASSWORD = new RegExp(`${IN_LATIN_SCRIPT}|${IN_OTHER_SCRIPTS}|(?:^|_)(?:${SHORT_PASSWORDS}|pass)$`);

const KEY_OWNERS = anyOf(`api access private priv app application secret signing encryption decryption crypt cipher
  licen[cs]e master auth client consumer server service account subscription webhook ssh ssl tls hmac aes rsa session
  admin deploy recovery shared stripe aws mailgun sendgrid postmark resend pusher ably algolia meilisearch openai
  anthropic twilio paddle paypal recaptcha maps pass merchant transaction security hapi ws wifi wpa cron enc working`);
const PASS_OWNERS = anyOf(`db database mysql pg pgsql sql redis mongo mail email smtp imap s?ftp ssh ldap proxy user
  admin root login account auth api app wifi new old current confirm temp my key store rabbitmq amqp server zip cert p12 pfx require re c u`);
const CODE_PURPOSES = anyOf(`recovery backup verification verify security auth access reset login 2_?fa mfa otp sms
  two_factor unlock activation one_time pin card cc cv[vc] authorization`);
/** Tickets, and steps of work. */
const OTHER_PASSES = anyOf(`boarding day season annual monthly bus rail ski gate parking event visitor festival battle
  first second third final last next render compiler low high band exam tests? quality`);
/** These may end a longer word, as in `csrftoken`. */
const ENDINGS = anyOf(`${IN_LATIN_SCRIPT}s? ${IN_OTHER_SCRIPTS} secrets? token cookies? credentials? authorization
  apikeys? segredo secreto geheimnis jeton`);
const WHOLE_WORDS =
  anyOf(`jwts? t?otp (?:cv[vcnd]2?){1,2} cv[vc]?_?(?:number|num|code) ccv cv2 csc cavv ssn psk cryptogramme kartenprufnummer
  card_?(?:cv[vcn]|csc|cid|(?:verif[a-z]*|validation|security)(?:_?(?:value|num|number|no|code|digits|data))?) verification_value codigo_(?:de_)?(?:segur|verific)[a-z]+
  xsrf csrf bearer creds mnemonic phpsessid jsessionid laravel_session remember_(?:web|admin)(?:_[a-z\\d]+)*
  (?:credit_?)?card_?(?:number|num|no) cc_?(?:number|num|cid) credit_?card social_security(?:_number)?
  (?:code|oauth)_verifier auth_header client_assertion saml_?response (?:security|secret)_(?:question_)?answers? (?:recovery|seed)_phrase
  (?:basic|http|proxy|x)_auth masterauth pwhash auth_?tok puk pin_?block (?:mfa|otp|2_?fa)_seed snmp_?community community_string ${KEY_OWNERS}_?keys? ${CODE_PURPOSES}_?codes? ${PASS_OWNERS}_?pass
  (?:clave|chave|chiave|cle)_(?:de_)?(?:acces+o|se[cg]ret[ae]|priv(?:ada|ata|ee)|api|usuario)
  signature`);
const SECRET_WORD = `(?:${ENDINGS}|(?:^|_)${WHOLE_WORDS})\\d*`;
const SAME_SECRET =
  anyOf(`confirmation confirm confirmed repeat again hash hashed plain plaintext text value raw old new
  current header string key code base64 input entered attempt \\d+ nuev[ao] nova actual atual baru lama tekrar moi
  yeni eski noua znovu temp tempora[a-z]{1,3} provis[a-z]{3,5} inicial initial`);

const PIN_OWNERS = anyOf("card user your atm new old current transaction wallet security login account sim");
const ENDS_AS_SECRET = new RegExp(
  `(?:${SECRET_WORD}|(?:^|_)${SHORT_PASSWORDS}\\d*)(?:_${SAME_SECRET}){0,3}$|^(?:${PIN_OWNERS}_)?pin(?:_number|_no)?$`,
);
const AMBIGUOUS = new RegExp(`^pass\\d?(?:_${SAME_SECRET})?$`);
/** These also name a command's or a mail's signature, and a row of any table of sessions. */
const OFTEN_HARMLESS = /^(?:e?mail_)?signature$|(?:^|_)session_?id$/;
const MENTIONS_SECRET = new RegExp(`${SECRET_WORD}(?:_|$)|tokens(?:_|$)|session_?id_`);
const STARTS_AS_FACT = new RegExp(
  `^${anyOf("has is needs requires missing show should must can")}_|^${anyOf(`num max min total input output prompt completion cached
    reasoning`)}_?tokens|^${OTHER_PASSES}_pass$|_(?:per|to_first)_token$|^passwordless|^palabras?_clave|${anyOf(`command method
    function route`)}_signature$`,
);
const ENDS_AS_FACT = new RegExp(
  `_${anyOf(`count counts types? kind at on in by ids? uuid names? label length size ttl expir(?:y|es|ed|ation) lifetime
    timeout age date time changed updated created consent status state result reason errors? exception message valid
    verified required enabled present policy rules? strength attempts usage used limit scopes? abilities url uri endpoint
    path file php domain driver provider broker guard source method algorithm algo? version format issuer audience resets?
    controller middleware service last4 last_four brand address pair contract symbol ticker amount balance price cost decimals supply network
    chain currency standard exists found missing matches channel mode owner title description duration model class score hasher field
    masked table expire secure same_?site http_?only lat lng latitude longitude`)}$`,
);
const POSSIBLE = /(?:.keys?|(?:^|_)(?:session|sessid|auth|authentication|salt|pepper|sig|hmac|tkn|pat))$|^ap[pi]id$/;
const HARMLESS_KEY = new RegExp(
  `${anyOf(`cache primary foreign unique sort partition routing grouping group idempotency public publishable lock mutex
    object s3 file storage redis config translation route row item message job queue limiter throttle dedup\\w*`)}_?keys?$`,
);
const CARD = /card|(?:^|_)(?:pan|cc)(?:_|$)/;
const ID =
  /(?:^|_)(?:ids?|uuid|snowflake|traceparent|ref|reference|sku|ean|gtin|imei|barcode|tracking|(?:order|invoice|tracking|serial)_(?:number|no))$/;
const REMARKS = /(?:^|_)(?:errors?|messages|rules|casts|violations|validation|failed|labels|hits|counts|stats|routes)$/;

/** `X-Api-Key`, `user[apiKey]` and `APIKey` become `x_api_key`, `user_api_key` and `api_key`. Accents go. */
export function snakeCase(name: string): string {
  return (/[^\0-\x7f]/.test(name) ? withoutAccents(name) : name)
    .replace(/([a-z\d](?=[A-Z])|[A-Z](?=[A-Z][a-z]{2}))/g, "$1_")
    .toLowerCase()
    .replace(/[^a-z\d\u00c0-\uffff]+/g, "_")
    .replace(/^_|_$/g, "");
}

function withoutAccents(name: string): string {
  return name
    .normalize("NFD")
    .replace(/[\u0300-\u036f]/g, "")
    .replace(/ł/gi, "l")
    .normalize();
}

export function kindOfWords(words: string): Kind {
  if (STARTS_AS_FACT.test(words)) return "plain";
  if (OFTEN_HARMLESS.test(words)) return "likely";
  if (ENDS_AS_SECRET.test(words)) return "secret";
  if (AMBIGUOUS.test(words)) return "ambiguous";
  const mention = PASSWORD.test(words) ? "likelyPassword" : MENTIONS_SECRET.test(words) && "likely";
  if (mention && !ENDS_AS_FACT.test(words)) return mention;
  if (POSSIBLE.test(words) && !HARMLESS_KEY.test(words)) return "possible";
  if (CARD.test(words)) return "card";
  if (REMARKS.test(words)) return "remarks";
  return ID.test(words) ? "id" : "plain";
}

export function suggestsSecret(kind: Kind): boolean {
  return kind === "secret" || kind === "ambiguous" || isLikely(kind) || kind === "possible";
}

export function isLikely(kind: Kind): boolean {
  return kind === "likely" || kind === "likelyPassword";
}

/** `symbol`, `expires_at`: under a secret's name, such a key tells about the secret. */
export function namesFact(name: string): boolean {
  return ENDS_AS_FACT.test(`_${snakeCase(name)}`) || /^(?:in|out)put|^(?:prompt|completion|total)/.test(name);
}

/** A person chooses a password, so unlike a token it may be a plain word. */
export function namesPassword(name: string): boolean {
  return PASSWORD.test(snakeCase(name));
}

/** The last word of a key whose value names what the keys beside it hold: `{name, value}`, `{field, old, new}`. */
export const LABEL_WORDS =
  `name key field attribute column setting property option parameter param header variable label
  config changed selector path slug item campo champ feld`.split(/\s+/);
const VERSION = anyOf(
  "old new from to before after prev previous next current original updated modified initial was now",
);
/** The source of a pattern for the keys beside it, in any case. */
export const VALUE_KEY = anyOf(`(?:[a-z]{1,16}_?)?values? (?:[a-z]{1,16}_)?val contents? changes
  ${VERSION}(?:_?(?:val|data))? valor valeur wert antigo anterior novo nuevo ancien nouveau alt neu`);
