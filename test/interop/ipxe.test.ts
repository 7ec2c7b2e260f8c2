// Debian's iPXE, with its own driver, on hw-sim.
import { createServer } from "node:http";
import { boot } from "barewire/testing";
import t from "tap";
import { takePort } from "../command.ts";
import * as k from "../tiny-kernels.ts";
import { expectOnly, TRUE_OF_IPXE } from "./linux/findings.ts";
import { IPXE, SEABIOS } from "./linux/guest.ts";
import { need } from "./partners.ts";

need(IPXE, SEABIOS);

// The code comes last, so it runs only if all of the file has arrived.
const TWO_MEGABYTES_OF_NOPS = Array(2_000_000).fill(0x90);
const kernel = k.tinyKernel(TWO_MEGABYTES_OF_NOPS, k.print("loaded over HTTP\n"), k.exit(42));
const port = await takePort(
  t,
  createServer((_, response) => response.end(kernel)),
);

// Its EEPROM is read through each layout of EERD, and not at all on the 82544.
for (const nic of ["82540em", "82541pi", "82544gc"]) {
  t.test(`on the ${nic} it gets an address, and loads and boots a kernel`, async (t) => {
    const append = `dhcp && route && chain http://10.0.2.2:${port}/kernel`;
    const guest = await boot(
      { kernel: IPXE },
      { t, nic, append, outbound: "loopback", check: true, timeoutMs: 180_000 },
    );
    t.has(await guest.waitForExit(), { status: 42 }, guest.report());
    t.match(guest.console, guest.mac);
    t.match(guest.console, "10.0.2.15/255.255.255.0 gw 10.0.2.2");
    t.match(guest.console, "loaded over HTTP");
    expectOnly(t, guest.findings, TRUE_OF_IPXE);
  });
}
