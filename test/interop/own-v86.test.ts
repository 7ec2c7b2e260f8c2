// The manual's way to put hw-sim into a v86 that someone else made, with v86's own run loop and a real BIOS.
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import * as hwSim from "barewire/hw-sim";
import t from "tap";
import { V86 } from "v86";
import { runSample, samples } from "../doc-samples.ts";
import { IPXE, SEABIOS } from "./linux/guest.ts";
import { need } from "./partners.ts";

need(IPXE, SEABIOS);

/** v86 reads a kernel by whole words. */
const image = (path) => ({ buffer: new Uint8Array(Buffer.concat([readFileSync(path)], 2 ** 20)).buffer });

t.test("iPXE on the sample's card sends to the socket, and answers what comes from it", async (t) => {
  const yourOptions = {
    wasm_path: createRequire(import.meta.url).resolve("v86/build/v86.wasm"),
    bios: { url: SEABIOS },
    bzimage: image(IPXE),
    cmdline: "set net0/ip 10.0.2.15 && set net0/netmask 255.255.255.0 && ifopen && chain http://10.0.2.2/",
  };
  const ARP = 0x0806;
  const socket = {};
  const sentIp = new Promise((resolve) => {
    socket.send = (bytes) => {
      const frame = Buffer.from(bytes);
      if (frame.readUInt16BE(12) === 0x0800) resolve(frame);
      if (frame.readUInt16BE(12) !== ARP) return;
      const [mac, asker] = ["020000000001", frame.toString("hex", 22, 32)];
      const reply = `${asker.slice(0, 12)}${mac}08060001080006040002${mac}0a000202${asker}`.padEnd(120, "0");
      setImmediate(() => socket.onmessage({ data: Buffer.from(reply, "hex") }));
    };
  });
  const sample = samples("machines.md", "ts")[0].replace(/^import .*/gm, "");
  const onEnd = (callback) => t.teardown(callback);
  const names = { ...hwSim, V86, yourOptions, socket, onEnd };
  await runSample(`${sample}\nonEnd(() => { clock.stop(); return emulator.destroy(); });`, ".", names);
  t.equal((await sentIp).toString("hex", 0, 6), "020000000001", "its SYN goes to the address that ARP gave");
});
