// The register map of the 8254x: constants only, named as in Intel's PCI/PCI-X Family of Gigabit Ethernet Controllers
// Software Developer's Manual (317453, revision 4.0), which `§` cites. Every value is unsigned.

export * from "./descriptors.ts";
export * from "./eeprom.ts";
export * from "./fields.ts";
export * from "./pci.ts";
export * from "./phy.ts";
export * from "./registers.ts";
