import { expect, test } from "bun:test";
import { createRedact } from "../../../src/transform/library/redact/redact.ts";

const GONE = "[REDACTED]";
const redact = createRedact({});
const words = (text) => text.trim().split(/\s+/);

test.each(
  words(`password password_confirmation DB_PASSWORD newPassword password2 db_pass php-auth-pw pwd _token accessToken
    refresh-token csrftoken X-XSRF-TOKEN client_secret Authorization X-API-KEY apikey APIKey api_keys stripe_key
    AWS_SECRET_ACCESS_KEY Set-Cookie aws.credentials private_key cvv cvc2 card_number user[ssn] sessionId PHPSESSID
    laravel_session jwt otp pin tokens token_data two_factor_recovery_codes X-Hub-Signature-256 code_verifier
    Şifre mật_khẩu lösenord jelszó パスワード новый_пароль nueva_clave psw passkey cardCode ftp_pass pass`),
)("%s is a secret key", (key) => {
  for (const value of ["x", ["x"], { any: "x" }]) {
    expect(redact({ list: [{ [key]: value }] })).toEqual({ list: [{ [key]: GONE }] });
  }
});

test.each(
  words(`className secretary tokenizer input_tokens passenger author key __proto__ token_type tokenCount token_expires_at
    access_token_id password_changed_at has_password cookie_consent cookie_domain secret_name token_url cache_key
    foreign_key boarding_pass compass method_signature map_pin country_code status_code authorization_status bypass`),
)("%s is not", (key) => {
  expect(Object.entries(redact({ [key]: "a@b.co!" }))).toEqual([[key, `${GONE}!`]]);
});

test.each([
  { password: null, token: false, secret: undefined },
  { tokens: 1532, tokens_left: "12", token_totals: { in: 1, out: 2 }, pass: 3 },
  { sort_key: "price", acme_key: "orders.total", session: { user: 7 }, auth: "sanctum" },
  { grouping_key: "e397b04e35869cf3", idempotency_key: "550e8400-e29b-41d4-a716-446655440000" },
  { trace: { id: "4111111111111111" }, span_id: "4111111111111111", order_id: 4111111111111111 },
  { snowflake: 4111111111111111110n, at: 1774051690123456, card: { brand: "visa", last4: "4242" } },
  { errors: { password: ["Das Passwort ist zu kurz."], token: "Too short" }, password: ["パスワードは必須です。"] },
  { password: ["required", "min:8", {}], new_password: "nullable|confirmed", api_key: "not set" },
  { token_ticker: "ETH", token_network: "base", password_supplied: "no", bus_pass: "Monthly", pass: "yes" },
  { "POST /api/token": 12, "App\\Http\\VerifyCsrfToken": 0.4, session_id: 104857, clave_producto: "A-17" },
  { signature: "mail:send", email_signature: "Best regards, Ada", PWD: "/var/www", only: ["password", "email"] },
  { message_id: "9f86d081884c7d659a2feaa0c55ad015@shop.example", field: "city", old: "Oslo", new: "Bergen" },
  { name: "city", value: "Oslo", args: ["a"], sql: "select * from t where a = ?", bindings: ["a"] },
  { password: "********", otp: "sent", pin: { lat: 59.3, lng: 18 }, card_number: "**** **** **** 4242" },
  { message: "OTP failed", context: { code: 422, key: "cache:users:7", city: "Pune", pin_code: "411001" } },
])("what holds no secret is returned itself: %#", (fields) => {
  expect(redact(fields)).toBe(fields);
});

test.each([
  [
    { token: 123456, acme_key: "Zk3v9QpLm2Xw7RtY" },
    { token: GONE, acme_key: GONE },
  ],
  [
    { card: 4222222222222, pan: 6304000000000000018n, number: 4111111111111111 },
    { card: GONE, pan: GONE, number: GONE },
  ],
  [
    { name: "password", contents: "x" },
    { name: "password", contents: GONE },
  ],
  [
    { function: "login", args: ["x", 7, { pin: 1 }] },
    { function: "login", args: [GONE, 7, { pin: GONE }] },
  ],
  [
    { sql: "update t set `password` = ?, n = ?", bindings: ["x", 7] },
    { sql: "update t set `password` = ?, n = ?", bindings: [GONE, 7] },
  ],
  [
    { message: "select 1 where token = ?", context: ["x", 7] },
    { message: "select 1 where token = ?", context: [GONE, 7] },
  ],
  [
    { column: "api_token", from: "x", to: "y", by: "ada" },
    { column: "api_token", from: GONE, to: GONE, by: "ada" },
  ],
  [
    { query: "update t set password = :p1", parameters: { p1: "x", p2: 7 } },
    { query: "update t set password = :p1", parameters: { p1: GONE, p2: 7 } },
  ],
  [
    { sql: "update settings set value = ? where name = ?", bindings: ["x", "mail.password"] },
    { sql: "update settings set value = ? where name = ?", bindings: [GONE, GONE] },
  ],
  [
    {
      argv: ["add", "--password", "x"],
      header: ["X-Api-Key", "hunter2"],
      errors: { password: "hunter2" },
      pass: 90417,
    },
    { argv: ["add", "--password", GONE], header: ["X-Api-Key", GONE], errors: { password: GONE }, pass: GONE },
  ],
  [{ auth: ["ada", "x"] }, { auth: [GONE, GONE] }],
  [
    { "a@b.co": 1, "c@d.co": 2, [`${GONE} 1`]: 3 },
    { [`${GONE} 2`]: 1, [`${GONE} 3`]: 2, [`${GONE} 1`]: 3 },
  ],
  [
    { message: "Tried swordfish, 2026 and 120264", context: { password: "swordfish", pin: 2026 } },
    { message: `Tried ${GONE}, ${GONE} and 120264`, context: { password: GONE, pin: GONE } },
  ],
  [
    { password: "admin", user: "admin", token: "Otter#32x", url: "/go/Otter%2332x", run: ["add Otter#32x"] },
    { password: GONE, user: "admin", token: GONE, url: `/go/${GONE}`, run: [`add ${GONE}`] },
  ],
])("a value is judged by its shape and its neighbours too: %#", (fields, expected) => {
  const before = structuredClone(fields);
  expect(redact(fields)).toEqual(expected);
  expect(fields).toEqual(before);
});

test("keys are added and allowed by the settings and by a call, in objects and in text", () => {
  const custom = createRedact({ redactKey: ["iban", "tax_*"], redactAllow: ["page_token", "support", "iban"] });
  const event = { IBAN: "x", taxNumber: "x", pageToken: "x", support: ["a@b.co"], url: "?user[iban]=x&page_token=x" };
  expect(custom(event)).toEqual({ ...event, IBAN: GONE, taxNumber: GONE, url: `?user[iban]=${GONE}&page_token=x` });
  expect(custom({ support: { token: "x" } })).toEqual({ support: { token: GONE } });
  expect(custom({ token: "hunter2", support: "hunter2" })).toEqual({ token: GONE, support: "hunter2" });
  const options = { keys: ["Name"], allow: ["otp"], replacement: "#" };
  expect(custom({ iban: 1, name: 1, level_name: 1, otp: 1 }, options)).toEqual({
    iban: "#",
    name: "#",
    level_name: 1,
    otp: 1,
  });
  expect(() => custom({}, { keys: "iban" })).toThrow("lists of strings");
});

test("data that is nested too deeply is refused, not passed on", () => {
  const nested = (depth) => JSON.parse(`${"[".repeat(depth)}"a@b.co"${"]".repeat(depth)}`);
  expect(JSON.stringify(redact(nested(2000)))).toContain(GONE);
  expect(() => redact(nested(2001))).toThrow("2000 levels deep");
});
