// Linux's e1000 driver on each part of the family, all in one boot.
import t from "tap";
import { expectOnly, TRUE_OF_LINUX } from "./linux/findings.ts";
import { bootLinux, bulkServer, LINUX_PARTNERS, md5 } from "./linux/guest.ts";
import { need } from "./partners.ts";

need(...LINUX_PARTNERS);

const SIZE_BYTES = 10_000_000;
/** Each port that Linux is to find, with its device id. */
const PORTS = [
  ["82540em", "0x100e"],
  ["82541pi", "0x1076"],
  ["82544gc", "0x100c"],
  ["82545em", "0x100f"],
  ["82546gb", "0x1079"],
  ["82546gb", "0x1079"],
  ["82547gi", "0x1075"],
  ["82545em-fiber", "0x1011"],
];
/** The loopback test's code for a guest that took 2 ticks to compare its buffers. It says nothing of the card. */
const GUEST_TOO_SLOW = /Loopback test.*\s14\n/;

const cards = [...new Set(PORTS.map(([part]) => part))].map((part) => ({ part }));
const { body, port, url } = await bulkServer(t, SIZE_BYTES);
const linux = await bootLinux(t, { cards, check: true });

for (const [index, [part, deviceId]] of PORTS.entries()) {
  const name = `eth${index}`;
  await t.test(`${part} as ${name}`, async (t) => {
    t.teardown(() => linux.down(name));
    t.equal(await linux.run(`cat /sys/class/net/${name}/device/device`), `${deviceId}\n`);
    await linux.up(name, `10.0.2.${100 + index}`);
    t.match(await linux.run(`ethtool ${name}`), /Speed: 1000Mb\/s.*Duplex: Full.*Link detected: yes/s);
    t.match(await linux.run("ping -A -c 3 10.0.2.2"), "3 packets received");

    t.match(await linux.run(`wget -qO /tmp/body ${url} && md5sum /tmp/body`), md5(body), "10 MB arrive whole");
    const head = `POST / HTTP/1.0\\r\\nContent-Length: ${SIZE_BYTES}\\r\\n\\r\\n`;
    const upload = `nc 10.0.2.2 ${port} -e sh -c 'printf "${head}"; cat /tmp/body; cat >/tmp/answer'; cat /tmp/answer`;
    t.match(await linux.run(upload), md5(body), "10 MB leave whole");

    const counters = await linux.counters(name);
    t.has(counters, { tx_timeout_count: 0, tx_errors: 0, rx_errors: 0, rx_csum_offload_errors: 0 });
    t.ok(counters.rx_csum_offload_good > 6000, "the card checked what it received");
    t.ok(counters.tx_tcp_seg_good > 0, "the card segmented what it sent");
  });
}

t.test("the driver logged no trouble", async (t) => {
  t.notMatch(await linux.run("dmesg | grep -iE 'e1000|eth[0-9]|irq'"), /\bhang|error|fail|reset adapter|nobody cared/i);
});

t.test("the checker found no error in all that", async (t) => {
  expectOnly(t, linux.guest.findings, TRUE_OF_LINUX);
});

// The self-test breaks the manual's rules on purpose, so it comes after the checker has had its say.
for (const [index, [part]] of PORTS.entries()) {
  if (PORTS.findIndex(([other]) => other === part) !== index) continue;
  t.test(`ethtool's self-test passes on the ${part}`, async (t) => {
    const name = `eth${index}`;
    t.teardown(() => linux.down(name));
    await linux.up(name, `10.0.2.${100 + index}`);
    let output = "";
    for (let tries = 0; tries < 4 && (!output || GUEST_TOO_SLOW.test(output)); tries++) {
      ({ output } = await linux.attempt(`ethtool -t ${name} offline`));
    }
    t.match(output, "The test result is PASS");
    await linux.carrier(name, 1);
    t.match(await linux.run("ping -A -c 3 10.0.2.2"), "3 packets received", "and the card works afterwards");
  });
}
