// Parsers for option values. Commander names the option and the value in front of what they throw.
import { InvalidArgumentError } from "commander";

export function wholeNumber(least: number, most: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    throw new InvalidArgumentError(`It must be a whole number from ${least} to ${most}.`);
  };
}

/** What one of Node's timers can wait for. */
const MOST_SECONDS = 2_000_000;

export function seconds(text: string): number {
  if (/^\d*\.?\d+$/.test(text) && Number(text) > 0 && Number(text) <= MOST_SECONDS) return Number(text);
  throw new InvalidArgumentError(`It must be a number of seconds above 0, and at most ${MOST_SECONDS}.`);
}

export function path(text: string): string {
  if (text === "") throw new InvalidArgumentError("It must name a file.");
  return text;
}

export function macAddress(text: string): Uint8Array {
  if (!/^[\da-f]{2}([:-][\da-f]{2}){5}$/i.test(text))
    throw new InvalidArgumentError("It must be like 52:54:00:12:34:56.");
  const mac = Uint8Array.from(text.split(/[:-]/), (byte) => Number.parseInt(byte, 16));
  if (mac[0] & 1 || !mac.some(Boolean)) throw new InvalidArgumentError("It must be neither a group's nor all zeros.");
  return mac;
}

export function variable(text: string): [name: string, value: string] {
  const equals = text.indexOf("=");
  if (equals < 1) throw new InvalidArgumentError("It must be KEY=VALUE.");
  return [text.slice(0, equals), text.slice(equals + 1)];
}

/** For an option that may be given more than once. */
export function each<Value>(parse: (text: string) => Value): (text: string, earlier?: Value[]) => Value[] {
  return (text, earlier = []) => [...earlier, parse(text)];
}
