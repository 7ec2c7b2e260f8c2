import { test } from "uvu";
import * as assert from "uvu/assert";
import { FrameDevice, type NetDevice, ReceiveFlag, Stack, TransmitFlag } from "../../../net/index.ts";
import { checksum, encodeFrame, filler, macOf } from "./notation.ts";

/** Does what net/device.ts says that a device does, and no more than its capabilities allow. */
class OffloadingDevice implements NetDevice {
  readonly mac = macOf("15");
  readonly mtu = 1500;
  readonly linkUp = true;
  readonly transmitMemory = new Uint8Array(70_000);
  readonly used = { checksum: 0, segmentation: 0, gather: 0, vlan: 0 };
  readonly wire: Buffer[] = [];
  vlans;
  client;
  private reservedBytes = 0;

  constructor(readonly capabilities) {}

  attach = (client) => {
    this.client = client;
  };
  setVlans = (ids) => {
    this.vlans = ids;
  };
  flush() {}

  reserve(sizeBytes: number): number {
    this.reservedBytes = sizeBytes;
    this.transmitMemory.fill(0xee, 0, 200);
    return 2;
  }

  commit(sizeBytes: number, options = { flags: 0, payload: null } as never): void {
    const { flags, payload, ipStart, transportStart, payloadStart, mss, vlanTag } = options;
    assert.ok(sizeBytes <= this.reservedBytes);
    const whole = Buffer.concat([this.transmitMemory.subarray(2, 2 + sizeBytes), ...(payload ? [payload] : [])]);
    const segmenting = flags & TransmitFlag.Segment;
    if (payload) this.used.gather++;
    if (segmenting) {
      this.used.segmentation++;
      assert.ok(whole.length <= this.capabilities[`segmentationBytesIpv${flags & TransmitFlag.Ipv6 ? 6 : 4}`]);
    }
    const [first, step] = segmenting ? [payloadStart, mss] : [0, whole.length];
    for (let at = first; at < whole.length; at += step) {
      let frame = Buffer.concat([whole.subarray(0, first), whole.subarray(at, at + step)]);
      if (segmenting) {
        if (flags & TransmitFlag.Ipv6) frame.writeUInt16BE(frame.length - transportStart, ipStart + 4);
        else frame.writeUInt16BE(frame.length - ipStart, ipStart + 2);
        frame.writeUInt32BE((frame.readUInt32BE(transportStart + 4) + at - first) >>> 0, transportStart + 4);
        if (at + step < whole.length) frame[transportStart + 13] &= ~9;
      }
      if (flags & TransmitFlag.Ipv4Checksum)
        frame.writeUInt16BE(checksum(frame.subarray(ipStart, transportStart)), ipStart + 10);
      if (flags & (TransmitFlag.TcpChecksum | TransmitFlag.UdpChecksum)) {
        this.used.checksum++;
        const length = segmenting ? frame.length - transportStart : 0;
        const sum = checksum(Buffer.concat([Uint8Array.of(length >> 8, length), frame.subarray(transportStart)]));
        frame.writeUInt16BE(sum, transportStart + (flags & TransmitFlag.TcpChecksum ? 16 : 6));
      }
      if (flags & TransmitFlag.Vlan) {
        this.used.vlan++;
        frame = Buffer.concat([
          frame.subarray(0, 12),
          Uint8Array.of(0x81, 0, vlanTag >> 8, vlanTag),
          frame.subarray(12),
        ]);
      }
      assert.ok(frame.length <= 1518);
      this.wire.push(frame);
    }
  }

  receive(frame: Uint8Array, flags = 0): void {
    this.client.receive(frame, new DataView(frame.buffer, frame.byteOffset), 0, frame.length, flags);
    this.client.receiveDone();
  }
}

/** A stack on an `OffloadingDevice`, and a plain one that checks all that it sends. */
function pair(capabilities, vlan?: number) {
  let nowMs = 0;
  const device = new OffloadingDevice(capabilities);
  const plain = new FrameDevice({ mac: macOf("01"), send: (frame) => device.receive(frame) });
  const [ours, theirs] = [
    [device, 15],
    [plain, 1],
  ].map(([link, n]) => {
    const stack = new Stack({ now: () => nowMs, random: (bytes) => crypto.getRandomValues(bytes) });
    stack.addInterface(link, { addresses: [`10.0.0.${n}/24`, `fd00::${n}/64`], conflictDetection: "off", vlan });
    return stack;
  });
  function run(eachTurn = () => {}) {
    for (let nextMs = nowMs; nextMs < 30_000; ) {
      nowMs = Math.max(nowMs, nextMs);
      eachTurn();
      plain.receive(...device.wire.splice(0));
      nextMs = Math.min(theirs.poll(), ours.poll());
      if (device.wire.length > 0) nextMs = nowMs;
    }
  }
  return { device, ours, theirs, run };
}

const DATA = filler(300_000);

function transfer({ ours, theirs, run }: ReturnType<typeof pair>, address: string, eachTurn?) {
  const chunks = [];
  const onData = (bytes, start, end) => chunks.push(Buffer.from(bytes.subarray(start, end))) && end - start;
  const handler = { onData, onEnd() {}, onDrain() {}, onClose() {} };
  theirs.tcp.listen({ port: 9, onConnection: (socket) => Object.assign(socket, { handler }) });
  const datagrams = [];
  theirs.udp.bind({
    port: 9,
    onMessage: (data) => datagrams.push(DATA.subarray(0, data.length).equals(data) && data.length),
  });
  const udp = ours.udp.bind({ onMessage() {} });
  const onConnect = () => [0, 1, 1452, 5000].map((size) => udp.send(DATA.subarray(0, size), { address, port: 9 }));
  ours.tcp.connect({ address, port: 9 }, { ...handler, onConnect }).writeShared(DATA);
  run(eachTurn);
  assert.ok(DATA.equals(Buffer.concat(chunks)));
  assert.equal(datagrams, [0, 1, 1452, 5000]);
  assert.equal(
    Object.keys(theirs.counters.drops).filter((reason) => !reason.endsWith("otherHost")),
    [],
  );
}

const CHECKSUM = { transmitChecksum: true };
const SEGMENTATION = { ...CHECKSUM, segmentationBytesIpv4: 65_549, segmentationBytesIpv6: 20_000 };
const ALL = { ...SEGMENTATION, scatterGather: true, vlanInsertion: true };

for (const [capabilities, vlan, uses] of [
  [{}, undefined, []],
  [{ scatterGather: true, segmentationBytesIpv4: 20_000 }, 7, []],
  [CHECKSUM, undefined, ["checksum"]],
  [SEGMENTATION, 7, ["checksum", "segmentation"]],
  [ALL, undefined, ["checksum", "segmentation", "gather"]],
  [ALL, 7, ["checksum", "segmentation", "gather", "vlan"]],
] as const) {
  for (const address of ["10.0.0.1", "fd00::1"]) {
    test(`to ${address} on VLAN ${vlan}, a device with [${Object.keys(capabilities)}] is asked for [${uses}]`, () => {
      const link = pair(capabilities, vlan);
      transfer(link, address);
      assert.equal(
        Object.keys(link.device.used).filter((name) => link.device.used[name] > 0),
        uses,
      );
    });
  }
}

test("a large segment whose neighbour has just been forgotten is held, and cut in software", () => {
  const link = pair(ALL);
  transfer(
    link,
    "10.0.0.1",
    () =>
      link.device.used.segmentation > 0 &&
      link.ours.interfaces[1].listNeighbours()[0]?.state === "reachable" &&
      link.ours.interfaces[1].removeNeighbour("10.0.0.1"),
  );
  assert.not(link.ours.counters.events["tcp.retransmittedSegments"]);
});

test("what the device has checked is not checked again, except in fragments", () => {
  const { device, ours } = pair({});
  let messages = 0;
  ours.udp.bind({ port: 5000, onMessage: () => messages++ });
  const good = ReceiveFlag.Ipv4ChecksumGood | ReceiveFlag.TransportChecksumGood;
  const receive = (text, flags) => device.receive(encodeFrame(text, { queries: {} }), flags);
  receive("udp ipsum=1 sum=1", good);
  receive("udp sum=1", ReceiveFlag.Ipv4ChecksumGood);
  receive("udp ipsum=1", ReceiveFlag.TransportChecksumGood);
  for (const v of ["v4", "v6"]) for (const part of ["0:8", "8:16"]) receive(`udp ${v} sum=1 len=8 part=${part}`, good);
  assert.is(messages, 1);
  assert.equal(ours.counters.drops, { "udp.badChecksum": 3, "ipv4.badChecksum": 1 });
});

test("a tag that the device has taken out still picks the interface", () => {
  const { device, ours } = pair(ALL, 7);
  let messages = 0;
  ours.udp.bind({ port: 5000, onMessage: () => messages++ });
  for (const tag of [0xe007, 8]) device.receive(encodeFrame("udp", { queries: {} }), ReceiveFlag.Vlan | (tag << 16));
  assert.equal([messages, ours.counters.drops, device.vlans], [1, { "ethernet.otherVlan": 1 }, [0, 7]]);
});

test.run();
