// Debian's unmodified kernel for i686, with an initrd of its e1000 driver, BusyBox and ethtool.
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import * as fs from "node:fs";
import { basename, dirname, join } from "node:path";
import { cacheFolder } from "../../../tools/paths.ts";

/** Arguments for `need`. */
export const LINUX_PARTNERS = ["apt-get", "dpkg-deb", "cpio", "/usr/share/seabios/bios.bin"];

const PACKAGES = ["busybox-static", "ethtool", "libc6", "libmnl0"];
/** In the order in which they can be loaded. */
const MODULES = ["llc", "stp", "garp", "mrp", "8021q", "e1000"];
const LIBRARIES = ["ld-linux.so.2", "libc.so.6", "libm.so.6", "libmnl.so.0"];

const INIT = `#!/bin/busybox sh
/bin/busybox --install -s /bin
mount -t proc proc /proc; mount -t sysfs sysfs /sys; mount -t devtmpfs dev /dev
for module in ${MODULES.join(" ")}; do insmod /lib/$module.ko; done
stty -echo -onlcr
echo "Linux is ready"
while read -r line; do (eval "$line") </dev/null 2>&1; echo "[status $?]"; done
`;

/** The paths of the kernel and the initrd. They are downloaded and packed once, and then cached. */
export function debianLinux() {
  const version = createHash("sha256").update(`${PACKAGES}${LIBRARIES}${INIT}`).digest("hex").slice(0, 12);
  const folder = join(cacheFolder(), `linux-${version}`);
  if (!fs.existsSync(folder)) {
    fs.mkdirSync(cacheFolder(), { recursive: true });
    const work = fs.mkdtempSync(`${folder}-`);
    try {
      pack(download(work), work);
      fs.renameSync(join(work, "result"), folder);
    } catch (error) {
      // Another test file may have got there first.
      if (!fs.existsSync(folder)) throw error;
    } finally {
      fs.rmSync(work, { recursive: true, force: true });
    }
  }
  return { kernel: join(folder, "vmlinuz"), initrd: join(folder, "initrd") };
}

/** Unpacks the i386 packages and lists their files. apt keeps its state in `work`, so the machine's own is untouched. */
function download(work) {
  const run = (program, ...args) => execFileSync(program, args, { cwd: work, encoding: "utf8", stdio: "pipe" });
  for (const folder of ["lists/partial", "cache"]) fs.mkdirSync(join(work, folder), { recursive: true });
  fs.writeFileSync(join(work, "status"), "");
  const options = [
    "APT::Architecture=i386",
    "APT::Architectures::=i386",
    `Dir::State::Lists=${work}/lists`,
    `Dir::State::status=${work}/status`,
    `Dir::Cache=${work}/cache`,
  ].flatMap((option) => ["-o", option]);
  run("apt-get", ...options, "update");
  const [, kernel] = /Depends: (\S+)/.exec(run("apt-cache", ...options, "depends", "linux-image-686"));
  run("apt-get", ...options, "download", kernel, ...PACKAGES);
  for (const file of fs.readdirSync(work)) if (file.endsWith(".deb")) run("dpkg-deb", "-x", file, "tree");
  return fs.readdirSync(join(work, "tree"), { recursive: true }).map((file) => join(work, "tree", file));
}

function pack(files, work) {
  const copy = (pattern, target) => {
    const source = files.find((file) => pattern.test(file));
    if (!source) throw new Error(`Debian's packages hold nothing like ${pattern}`);
    const path = join(work, target.replace("*", basename(source)));
    fs.mkdirSync(dirname(path), { recursive: true });
    fs.copyFileSync(source, path);
  };
  copy(/\/boot\/vmlinuz-/, "result/vmlinuz");
  copy(/bin\/busybox$/, "root/bin/*");
  copy(/sbin\/ethtool$/, "root/bin/*");
  for (const name of MODULES) copy(new RegExp(`/${name}\\.ko$`), "root/lib/*");
  for (const name of LIBRARIES) copy(new RegExp(`i386-linux-gnu/${name}$`), "root/lib/*");

  const root = join(work, "root");
  for (const folder of ["proc", "sys", "dev", "tmp"]) fs.mkdirSync(join(root, folder));
  fs.writeFileSync(join(root, "init"), INIT, { mode: 0o755 });
  const input = fs.readdirSync(root, { recursive: true }).sort().join("\n");
  const archive = execFileSync("cpio", ["-o", "-H", "newc", "--quiet"], { cwd: root, input, maxBuffer: 2 ** 26 });
  fs.writeFileSync(join(work, "result/initrd"), archive);
}
