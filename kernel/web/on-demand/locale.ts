/**
 * `toLocaleString` and its kin, for en-US. The engine has no Intl, and its own ignore their arguments, which would give
 * a wrong result without a word.
 */
import { notAvailable } from "../../node/internal/errors.ts";

type Options = Readonly<Record<string, unknown>>;

function checkArguments(locales: unknown, options: Options, known: readonly string[]): void {
  const [locale = "en-US"] = [locales ?? []].flat();
  if (!/^(en|en-US|default)$/i.test(`${locale}`)) throw notAvailable(`the locale "${locale}"`);
  for (const [name, value] of Object.entries(options)) {
    if (value !== undefined && !known.includes(name)) throw notAvailable(`the option "${name}" of toLocaleString`);
  }
}

/** `magnitude` times 10 to the `places`, rounded half up from its shortest decimal form, so 1.005 gives 101 for 2. */
function scaled(magnitude: number | bigint, places: number): bigint {
  const [mantissa, exponent = "0"] = `${magnitude}`.split("e");
  const [whole, fraction = ""] = mantissa.split(".");
  const shift = Number(exponent) - fraction.length + places;
  const [digits, unit] = [BigInt(whole + fraction), 10n ** BigInt(Math.abs(shift))];
  return shift >= 0 ? digits * unit : (digits + unit / 2n) / unit;
}

function formatNumber(this: number | bigint, locales?: unknown, options: Options = {}): string {
  checkArguments(locales, options, ["minimumFractionDigits", "maximumFractionDigits"]);
  const least = Math.floor(Number(options.minimumFractionDigits ?? 0));
  const most = Math.floor(Number(options.maximumFractionDigits ?? Math.max(least, 3)));
  if (!(least >= 0 && least <= most && most <= 100)) throw new RangeError("the fraction digits are out of range");
  const value = this.valueOf();
  if (Number.isNaN(value)) return "NaN";
  const sign = value < 0 || Object.is(value, -0) ? "-" : "";
  const magnitude = sign ? -value : value;
  if (magnitude === Number.POSITIVE_INFINITY) return `${sign}∞`;
  const digits = `${scaled(magnitude, most)}`.padStart(most + 1, "0");
  const point = digits.length - most;
  const fraction = digits.slice(point).replace(/0+$/, "").padEnd(least, "0");
  return sign + digits.slice(0, point).replace(/\B(?=(\d{3})+$)/g, ",") + (fraction && `.${fraction}`);
}

const twoDigits = (value: number): string => `${value}`.padStart(2, "0");
const day = (date: Date): string => `${date.getUTCMonth() + 1}/${date.getUTCDate()}/${date.getUTCFullYear()}`;

function time(date: Date): string {
  const hours = date.getUTCHours();
  const clock = [hours % 12 || 12, twoDigits(date.getUTCMinutes()), twoDigits(date.getUTCSeconds())];
  return `${clock.join(":")} ${hours < 12 ? "AM" : "PM"}`;
}

const dateFormatter = (...parts: (typeof day)[]) =>
  function (this: Date, locales?: unknown, options: Options = {}): string {
    checkArguments(locales, options, ["timeZone"]);
    const { timeZone = "UTC" } = options;
    if (timeZone !== "UTC") throw notAvailable(`the time zone "${timeZone}"`);
    return Number.isNaN(this.getTime()) ? "Invalid Date" : parts.map((part) => part(this)).join(", ");
  };

for (const { prototype } of [Number, BigInt]) Object.assign(prototype, { toLocaleString: formatNumber });
Object.assign(Date.prototype, {
  toLocaleString: dateFormatter(day, time),
  toLocaleDateString: dateFormatter(day),
  toLocaleTimeString: dateFormatter(time),
});
