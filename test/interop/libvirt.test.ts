// libvirt's daemon needs more of a host than a test may take, so the example domain is held to libvirt's schema.
import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { folderWith } from "../command.ts";
import { need } from "./partners.ts";

need("virt-xml-validate");

const example = readFileSync(new URL("../../examples/libvirt.xml", import.meta.url), "utf8");
const validate = (xml) =>
  spawnSync("virt-xml-validate", [join(folderWith({ "domain.xml": xml }), "domain.xml"), "domain"]).status;

t.equal(validate(example), 0, "the example is a valid domain");
t.not(validate(example.replace("<vcpu>1", "<vcpu>one")), 0, "the validator can refuse");
