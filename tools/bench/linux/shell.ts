// Debian's Linux with its e1000 driver, BusyBox and ethtool.
import { buildLinux, type LinuxFiles } from "./initramfs.ts";

/** All but the console only makes the emulated boot shorter. */
export const LINUX_COMMAND_LINE = "console=ttyS0 panic=-1 quiet mitigations=off cryptomgr.notests init_on_alloc=0";

/** What /init prints first, and what it prints once the driver is loaded. */
export const IN_USER_SPACE = "Linux is in user space";
export const READY = "Linux is ready";

/** In the order in which they can be loaded. */
const MODULES = ["llc", "stp", "garp", "mrp", "8021q", "e1000"];
const LIBRARIES = ["ld-linux.so.2", "libc.so.6", "libm.so.6", "libmnl.so.0"];

const INIT = `#!/bin/busybox sh
echo "${IN_USER_SPACE}"
/bin/busybox --install -s /bin
mount -t proc proc /proc; mount -t sysfs sysfs /sys; mount -t devtmpfs dev /dev
for module in ${MODULES.join(" ")}; do insmod /lib/$module.ko; done
stty -echo -onlcr
echo "${READY}"
while read -r line; do (eval "$line") </dev/null 2>&1; echo "[status $?]"; done
`;

/** A guest that runs each line of its console in a shell, and then prints `[status N]`. */
export function linuxShell(): LinuxFiles {
  return buildLinux({
    packages: ["busybox-static", "ethtool", "libc6", "libmnl0"],
    files: [
      { pattern: "bin/busybox$", folder: "bin" },
      { pattern: "sbin/ethtool$", folder: "bin" },
      ...MODULES.map((name) => ({ pattern: `/${name}\\.ko$`, folder: "lib" })),
      ...LIBRARIES.map((name) => ({ pattern: `i386-linux-gnu/${name}$`, folder: "lib" })),
    ],
    init: INIT,
  });
}
