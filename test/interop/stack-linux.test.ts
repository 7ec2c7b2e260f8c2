// `barewire/net` against Linux's own stack, in network namespaces.

import { randomBytes } from "node:crypto";
import t from "tap";
import { DnsType, formatAddress } from "../../net/index.ts";
import { need } from "./partners.ts";
import { eventually, sha256 } from "./stack/live-host.ts";
import { LINUX_PARTNERS, Namespace } from "./stack/namespace.ts";

need(...LINUX_PARTNERS, "dnsmasq", "bridge");
t.setTimeout(600_000);
t.jobs = 6;

const FAMILIES = [
  { family: 4, ours: "10.77.1.15", linux: "10.77.1.1", far: "10.77.3.2" },
  { family: 6, ours: "fd77:1::15", linux: "fd77:1::1", far: "fd77:3::2" },
];
const LINUX_ADDRESSES = ["10.77.1.1/24", "fd77:1::1/64"];
const FORWARDING = { "net.ipv4.ip_forward": 1, "net.ipv6.conf.all.forwarding": 1 };
const bracketed = (address) => (address.includes(":") ? `[${address}]` : address);

async function plugStatic(linux: Namespace, options = {}) {
  const addresses = ["10.77.1.15/24", "fd77:1::15/64"];
  const host = await linux.plug(LINUX_ADDRESSES, { addresses, gateway: "10.77.1.1", ...options });
  await host.addressComes("fd77:1::15");
  return host;
}

/** socat would wait out its whole time-out after the answer, so this ends with the answer. */
async function udpFromLinux(linux: Namespace, address: string, data: Buffer) {
  const child = linux.start("socat", "-b", "65536", "-", address);
  child.stdin.write(data);
  const chunks = [];
  child.stdout.on("data", (chunk) => chunks.push(chunk));
  await eventually(`an answer from ${address}`, () => Buffer.concat(chunks).length >= data.length);
  child.stdin.end();
  return Buffer.concat(chunks);
}

async function talkBothWays(t, host, linux: Namespace, ours: string, theirs: string) {
  const stream = randomBytes(2_000_000);
  t.equal(sha256(await host.tcpExchange(theirs, 7, stream)), sha256(stream), `TCP client of ${theirs}`);
  t.equal(
    sha256(await linux.run(`socat -t 600 - TCP:${bracketed(ours)}:7`, stream)),
    sha256(stream),
    `TCP server on ${ours}`,
  );
  for (const size of [1, 1473, 8000]) {
    const datagram = randomBytes(size);
    t.same(await host.udpExchange(theirs, 7, datagram), datagram, `UDP client of ${theirs}, ${size} bytes`);
    t.same(
      await udpFromLinux(linux, `UDP:${bracketed(ours)}:7`, datagram),
      datagram,
      `UDP server on ${ours}, ${size} bytes`,
    );
  }
  for (const sizeBytes of [56, 8000]) {
    t.match(await host.ping(theirs, { sizeBytes }), { sizeBytes }, `we ping ${theirs} with ${sizeBytes} bytes`);
    const report = String(await linux.run(`ping -c 1 -W 30 -s ${sizeBytes} ${ours}`));
    t.match(report, `${sizeBytes + 8} bytes from ${ours}`);
    t.notMatch(report, /wrong data|BAD CHECKSUM|truncated/);
  }
}

async function serveEchoes(host, linux: Namespace) {
  await linux.serve("tcp", 7, "PIPE");
  await linux.serve("udp", 7, "PIPE");
  return host.serveEcho(7);
}

t.test("ping, TCP and UDP on one link", async (t) => {
  const linux = new Namespace(t);
  const host = await plugStatic(linux);
  await serveEchoes(host, linux);
  for (const { ours, linux: theirs } of FAMILIES) {
    await talkBothWays(t, host, linux, ours, theirs);
    t.match(await host.ping(theirs, { sizeBytes: 65_507 }), { sizeBytes: 65_507 });
    await t.rejects(host.tcpExchange(theirs, 9, Buffer.of(1)), { code: "ECONNREFUSED" });
    await t.rejects(host.udpExchange(theirs, 9, Buffer.of(1)), { code: "ECONNREFUSED" });
    await t.rejects(linux.run(`socat - TCP:${bracketed(ours)}:9`), /Connection refused/);
    await t.rejects(linux.run(`socat -t 30 - UDP:${bracketed(ours)}:9`, Buffer.of(1)), /Connection refused/);
  }
  t.match(String(await linux.run("ping -c 1 -W 30 -R 10.77.1.15")), "1 received", "IPv4 options are skipped");
  await host.addressComes("fe80::ff:fe00:15");
  t.match(String(await linux.run("ping -c 1 -W 30 fe80::ff:fe00:15%tap0")), "1 received");
  await t.rejects(host.ping("10.77.1.99"), { code: "EHOSTUNREACH" });
  t.same([linux.faults, host.faults], [[], []]);
});

t.test("a hop of 1,280 bytes between two routers", async (t) => {
  const [near, next, far] = [new Namespace(t, FORWARDING), new Namespace(t, FORWARDING), new Namespace(t)];
  const join = (left, right, net, mtu) => {
    left.ip(`link add name downlink mtu ${mtu} type veth peer name uplink mtu ${mtu} netns ${right.name}`);
    left.ip(
      `address add 10.77.${net}.1/24 dev downlink`,
      `address add fd77:${net}::1/64 dev downlink`,
      "link set dev downlink up",
    );
    right.ip(
      `address add 10.77.${net}.2/24 dev uplink`,
      `address add fd77:${net}::2/64 dev uplink`,
      "link set dev uplink up",
    );
    right.ip(`route add default via 10.77.${net}.1`, `route add ::/0 via fd77:${net}::1`);
  };
  join(near, next, 2, 1280);
  join(next, far, 3, 1500);
  near.ip("route add 10.77.3.0/24 via 10.77.2.2", "route add fd77:3::/64 via fd77:2::2");
  const host = await plugStatic(near);
  host.stack.addRoute({ destination: "::/0", gateway: "fd77:1::1" });
  await serveEchoes(host, far);
  for (const [index, { ours, far: theirs }] of FAMILIES.entries()) {
    await eventually("the routers", () => host.ping(theirs).catch(() => {}));
    await t.rejects(host.ping(theirs, { hopLimit: 2 }), { code: "EHOSTUNREACH" }, "time exceeded");
    await talkBothWays(t, host, far, ours, theirs);
    t.equal(host.stack.counters.events["ip.pathMtuLowered"], index + 1, "the router's ICMP taught us the path MTU");
    t.match(far.now("ip", "route", "get", ours), "mtu 1280");
  }
  t.same([near.faults, far.faults, host.faults], [[], [], []]);
});

t.test("leases, router advertisements and names from dnsmasq", async (t) => {
  const linux = new Namespace(t, FORWARDING);
  const host = await linux.plug(LINUX_ADDRESSES, { dhcp: true, hostName: "guest" });
  const texts = ["a", "b", "c", "d"].map((letter) => letter.repeat(250));
  const startServer = (range: string) => {
    const server = linux.start(
      ...[
        "dnsmasq",
        "--no-daemon",
        "--conf-file=/dev/null",
        "--no-resolv",
        "--no-hosts",
        "--leasefile-ro",
        "--no-ping",
      ],
      ...[
        "--interface=tap0",
        "--dhcp-authoritative",
        `--dhcp-range=${range},${range},255.255.255.0,2m`,
        "--domain=lan",
      ],
      ...[
        "--local=/lan/",
        "--local-ttl=60",
        "--dhcp-option=option:T1,3",
        "--enable-ra",
        "--dhcp-range=fd77:1::,ra-only",
      ],
      ...["--host-record=web.lan,10.77.1.1,fd77:1::1", "--cname=www.lan,web.lan", `--txt-record=big.lan,${texts}`],
      ...["--mx-host=lan,web.lan,5", "--srv-host=_http._tcp.lan,web.lan,80,1,2"],
    );
    server.stderr.on("data", (chunk) => {
      log += chunk;
    });
    return server;
  };
  let log = "";
  const first = startServer("10.77.1.50");
  await host.addressComes("10.77.1.50");
  const { prefixLength, gateway, dns, leaseSeconds } = host.iface.lease;
  t.same(
    [prefixLength, formatAddress(gateway), dns.map(formatAddress), leaseSeconds],
    [24, "10.77.1.1", ["10.77.1.1"], 120],
  );
  await host.addressComes("fd77:1::ff:fe00:15");
  t.ok(await host.ping("fd77:1::1"), "the autoconfigured address works");
  t.ok(host.stack.routes.some((route) => route.origin === "advertised" && route.prefixLength === 0));

  for (const name of ["web.lan", "WWW.lan.", "www"]) t.same(await host.lookup(name), ["10.77.1.1", "fd77:1::1"], name);
  t.same(await host.lookup("guest.lan", { family: 4 }), ["10.77.1.50"], "the server took our host name");
  await t.rejects(host.lookup("nobody.lan"), { code: "ENOTFOUND" });
  await t.rejects(host.lookup("big.lan"), { code: "ENODATA" });
  t.match(await host.query("lan", DnsType.MX), [{ priority: 5, target: "web.lan" }]);
  t.match(await host.query("_http._tcp.lan", DnsType.SRV), [{ priority: 1, weight: 2, port: 80, target: "web.lan" }]);
  t.match(await host.query("1.1.77.10.in-addr.arpa", DnsType.PTR), [{ target: "web.lan" }]);
  // dnsmasq also advertises its link-local address, where it now and then hangs up, and we then ask the next server.
  host.stack.dns.setServers(["10.77.1.1"]);
  t.match(await host.query("big.lan", DnsType.TXT), [{ texts }]);
  t.equal(host.stack.counters.events["dns.tcpFallbacks"], 1);
  host.stack.dns.setServers(["10.77.1.99", "fd77:1::1"]);
  t.same(await host.lookup("web.lan", { family: 4 }), ["10.77.1.1"], "from the second server, over IPv6");

  const renewals = () => host.events.filter(({ type }) => type === "dhcp-bound").length - 1;
  t.ok(await eventually("a renewal", renewals));
  process.kill(-first.pid, "SIGTERM");
  await eventually("the server's end", () => first.exitCode !== null || first.signalCode);
  startServer("10.77.1.60");
  await eventually("the new server", () => log.includes("10.77.1.60 -- "));
  host.device.setLink(false);
  host.device.setLink(true);
  await host.addressComes("10.77.1.60");
  t.match(log, "DHCPNAK(tap0) 10.77.1.50");
  t.match(
    host.events.find(({ type }) => type === "dhcp-lost"),
    { reason: "refused" },
  );
  await host.ping("10.77.1.1");
  host.iface.releaseLease();
  t.ok(await eventually("the release", () => log.includes("DHCPRELEASE(tap0) 10.77.1.60")));
  t.same([linux.faults, host.faults], [[], []]);
});

t.test("each side finds the other's address taken", async (t) => {
  const linux = new Namespace(t);
  const host = await plugStatic(linux, { conflictDetection: "strict" });
  await host.addressComes("10.77.1.15");
  for (const taken of LINUX_ADDRESSES) host.iface.addAddress(taken);
  const conflicts = () =>
    host.events.filter(({ type }) => type === "address-conflict").map(({ address }) => formatAddress(address));
  await eventually("both conflicts", () => conflicts().length === 2);
  t.same(conflicts().sort(), ["10.77.1.1", "fd77:1::1"]);
  t.notOk(host.iface.addresses.some(({ address }) => conflicts().includes(formatAddress(address))));
  linux.now("sysctl", "-q", "net.ipv6.conf.tap0.accept_dad=1");
  linux.ip("address add fd77:1::15/64 dev tap0");
  t.ok(await eventually("Linux's check", () => linux.now("ip", "address", "show", "dadfailed").includes("fd77:1::15")));
});

t.test("a snooping bridge follows our groups, and multicast and broadcast arrive", async (t) => {
  const linux = new Namespace(t);
  const host = await linux.plug([], { addresses: ["10.77.1.15/24", "fd77:1::15/64"] });
  linux.ip(
    "link add name br0 type bridge mcast_snooping 1 mcast_querier 1",
    "link set dev tap0 master br0",
    "link set dev br0 up",
  );
  linux.ip(...LINUX_ADDRESSES.map((own) => `address add ${own} dev br0`), "route add 239.0.0.0/8 dev br0");
  linux.ip("route add multicast ff15::/16 dev br0 table local");
  await host.addressComes("fe80::ff:fe00:15");
  await host.addressComes("fd77:1::15");
  const socket = host.serveEcho(7);
  const data = randomBytes(3000);
  for (const group of ["239.7.7.7", "ff15::777"]) {
    const isListed = () => linux.now("bridge", "mdb", "show").includes(`port tap0 grp ${group} `);
    socket.joinGroup(group);
    await eventually(`${group} in the bridge's table`, isListed);
    t.same(await udpFromLinux(linux, `UDP-DATAGRAM:${bracketed(group)}:7`, data), data, group);
    socket.leaveGroup(group);
    t.ok(await eventually(`${group} to leave the table`, () => !isListed()));
  }
  t.same(await udpFromLinux(linux, "UDP-DATAGRAM:10.77.1.255:7,broadcast", data), data, "broadcast");
  t.same([linux.faults, host.faults], [[], []]);
});
