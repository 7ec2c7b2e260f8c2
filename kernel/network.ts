import { formatAddress, formatMac } from "../net/address.ts";
import type { StackEvent } from "../net/configuration.ts";
import type { NetDevice } from "../net/device.ts";
import { NetError } from "../net/errors.ts";
import { Stack } from "../net/stack.ts";
import { onExit } from "./exit.ts";
import { fatal, reportUncaught } from "./fatal.ts";
import { pollSoon } from "./loop.ts";
import { interfaceOptions, limitOptions } from "./network-options.ts";
import { bootOptions } from "./options.ts";
import { currentPlatform } from "./platform.ts";

const platform = currentPlatform();

/** How long DHCP may be silent before the console says so, and before an IPv6 address alone will do. */
const DHCP_PATIENCE_MS = 3000;
const DHCP_REMINDER_MS = 60_000;
/** An idle one takes about a third of this. */
const HEAP_BYTES_PER_CONNECTION = 8192;

let onReady: (() => void) | undefined;
let awaitsLease = false;
let hasSlaacAddress = false;
const remindAtMs = new Map<string, number>();

/** The guest's one stack. With `ip=none` it has only the loopback interface. */
export const stack: Stack = fromCommandLine(() => {
  const { totalBytes } = platform.memoryUsage();
  const bufferBytes = Math.max(2 ** 20, Math.min(2 ** 30, Math.floor(totalBytes / 8)));
  const connections = Math.min(2 ** 20, Math.ceil(totalBytes / HEAP_BYTES_PER_CONNECTION));
  let made: Stack | undefined;
  made = new Stack({
    now: platform.nowMs,
    random: platform.fillRandom,
    primitives: platform,
    onWake: () => made && pollSoon(made),
    onEvent,
    onError: reportUncaught,
    limits: limitOptions(bootOptions, "net"),
    tcp: {
      connections,
      sendMemoryBytes: bufferBytes,
      receiveMemoryBytes: bufferBytes,
      ...limitOptions(bootOptions, "tcp"),
    },
  });
  pollSoon(made);
  return made;
});

/** Makes an interface of each device, and resolves once one of them has an address that others can reach. */
export function startNetwork(devices: readonly NetDevice[]): Promise<void> {
  let isUsed = false;
  for (const [index, device] of devices.entries()) {
    const options = fromCommandLine(() => interfaceOptions(bootOptions, index));
    if (!options) continue;
    try {
      stack.addInterface(device, { ...options, name: `eth${index}${options.vlan ? `.${options.vlan}` : ""}` });
    } catch (error) {
      // Any other error comes from the driver's `attach`, and needs its stack.
      if (error instanceof NetError) refuseCommandLine(error);
      throw error;
    }
    awaitsLease ||= options.dhcp === true;
    isUsed = true;
  }
  // What the program wrote last still goes to the card.
  onExit(() => stack.poll());
  return new Promise((resolve) => {
    if (isUsed) onReady = resolve;
    else resolve();
  });
}

function fromCommandLine<T>(configure: () => T): T {
  try {
    return configure();
  } catch (error) {
    return refuseCommandLine(error);
  }
}

function refuseCommandLine(error: unknown): never {
  return fatal(`on the boot command line: ${error instanceof Error ? error.message : error}`);
}

function onEvent(event: StackEvent): void {
  if (event.interface.loopback) return;
  const news = describe(event);
  if (news) platform.writeConsole(`${event.interface.name}: ${news}\n`);

  if (event.type === "dhcp-waiting" && event.elapsedMs >= DHCP_PATIENCE_MS) awaitsLease = false;
  if (event.type === "address" && event.origin === "slaac") hasSlaacAddress = true;
  const isAskedFor = event.type === "address" && (event.origin === "dhcp" || event.origin === "static");
  if (isAskedFor || (hasSlaacAddress && !awaitsLease)) onReady?.();
}

function describe(event: StackEvent): string | undefined {
  switch (event.type) {
    case "address":
      if (event.origin === "link-local") return undefined;
      return `address ${formatAddress(event.address)}/${event.prefixLength} (${event.origin})`;
    case "address-removed":
      return event.origin === "link-local" ? undefined : `lost the address ${formatAddress(event.address)}`;
    case "address-conflict":
      return `${formatMac(event.mac)} claims the address ${formatAddress(event.address)} too`;
    case "dhcp-lost":
      return `the DHCP lease has ended (${event.reason}); asking for another`;
    case "dhcp-waiting": {
      const { name, linkUp } = event.interface;
      if (event.elapsedMs < DHCP_PATIENCE_MS || platform.nowMs() < (remindAtMs.get(name) ?? 0)) return undefined;
      remindAtMs.set(name, platform.nowMs() + DHCP_REMINDER_MS);
      const advice = linkUp ? "For a fixed address, boot with ip=ADDRESS/PREFIX" : "There is no link: check the cable";
      return `no DHCP answer after ${Math.round(event.elapsedMs / 1000)} s, still trying. ${advice}`;
    }
    default:
      return undefined;
  }
}
