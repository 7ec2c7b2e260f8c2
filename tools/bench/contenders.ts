/** The images that are compared. Each guest gets a fixed address, so that none waits for DHCP. */

import { execFileSync } from "node:child_process";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { buildSync } from "esbuild";
import { bundleApp } from "../bundle/index.ts";
import { buildImage } from "../image/index.ts";
import { packageRoot } from "../paths.ts";
import { GREETING } from "./apps/content.ts";
import { buildLinux, type LinuxRecipe } from "./linux/initramfs.ts";
import { LINUX_COMMAND_LINE } from "./linux/shell.ts";
import type { ServerImage } from "./qemu-server.ts";

export const FETCH_SERVER = join(packageRoot, "tools/bench/apps/fetch-server.ts");

export async function barewire(app: string, kernel: string): Promise<ServerImage> {
  writeFileSync(kernel, await buildImage(await bundleApp({ app })));
  return { name: "Barewire", kernel, commandLine: (address, gateway) => `ip=${address}/24 gateway=${gateway}` };
}

/** Debian's Node is older than ours, so the peer gets the Node that runs this, with its libraries. */
export function linuxWithNode(): ServerImage {
  const libraries = execFileSync("ldd", [process.execPath], { encoding: "utf8" }).match(/\/\S+/g) ?? [];
  const entryPoints = [join(packageRoot, "tools/bench/apps/node-server.ts")];
  const [script] = buildSync({ entryPoints, bundle: true, platform: "node", write: false }).outputFiles;
  const start = `# ${process.version}\n${writing("/server.js", script.text)}\nexec ${process.execPath} /server.js`;
  return linux("Linux+Node", start, { hostFiles: [process.execPath, ...libraries] });
}

export function linuxWithNginx(): ServerImage {
  const configuration = `daemon off; master_process off; user root; pid /nginx.pid; events {}
    http {
      access_log off; keepalive_requests 1000000000;
      server { listen 80; return 200 ${JSON.stringify(GREETING)}; }
    }`;
  const start = `mkdir -p /etc /var/lib/nginx; echo root:x:0:0::/:/bin/sh >/etc/passwd; echo root:x:0: >/etc/group
${writing("/nginx.conf", configuration)}
echo listening on port 80; exec /usr/sbin/nginx -c /nginx.conf -e stderr`;
  const files = ["sbin/nginx$", "lib64/ld-linux", "x86_64-linux-gnu/(ld-linux|lib(c|crypt|crypto|ssl|z|pcre2-8)\\.so)"];
  return linux("Linux+nginx", start, {
    packages: ["nginx", "libc6", "libcrypt1", "libssl3", "zlib1g", "libpcre2-8-0"],
    files: files.map((pattern) => ({ pattern })),
  });
}

/** The same guest as it would be shipped. It then spends part of its boot unpacking. */
export function compressed(image: ServerImage): ServerImage {
  const initrd = `${image.initrd}.gz`;
  if (!existsSync(initrd)) writeFileSync(initrd, gzipSync(readFileSync(image.initrd as string)));
  return { ...image, name: `${image.name}, compressed`, initrd };
}

const writing = (path: string, text: string): string => `cat >${path} <<'END'\n${text}\nEND`;

/** Nothing runs but the driver and the server. Linux hands words that it does not know to /init as variables. */
function linux(
  name: string,
  start: string,
  { packages = [], files = [], hostFiles }: Partial<LinuxRecipe>,
): ServerImage {
  const { kernel, initrd } = buildLinux({
    architecture: "amd64",
    packages: ["busybox-static", ...packages],
    files: [{ pattern: "bin/busybox$", folder: "bin" }, { pattern: "/e1000\\.ko$", folder: "lib" }, ...files],
    hostFiles,
    init: `#!/bin/busybox sh
/bin/busybox --install -s /bin
mount -t proc proc /proc; mount -t devtmpfs dev /dev
insmod /lib/e1000.ko
ip address add $ADDRESS/24 dev eth0; ip link set eth0 up; ip route add default via $GATEWAY
${start}
`,
  });
  return {
    name,
    kernel,
    initrd,
    commandLine: (address, gateway) => `${LINUX_COMMAND_LINE} ADDRESS=${address} GATEWAY=${gateway}`,
  };
}
