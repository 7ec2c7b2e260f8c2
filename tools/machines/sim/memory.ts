import { copyBytes } from "../../../hw-sim/board/copy.ts";

const PAGE_BYTES = 4096;
const SPACE_BYTES = 2 ** 31;
/** Nothing is placed lower, so that a null or small address is a fault. */
const FIRST_PAGE = 256;
const PAGE_COUNT = SPACE_BYTES / PAGE_BYTES;

interface Region {
  /** From the start of the space. */
  readonly offset: number;
  readonly bytes: Uint8Array;
  readonly kind: "allocated" | "pinned";
  readonly firstPage: number;
  readonly endPage: number;
}

/**
 * The physical memory of a guest that runs on V8: only what it has allocated or pinned for DMA has an address. That is
 * stricter than RAM, on purpose. A device that is sent anywhere else gets a master abort, not someone else's bytes.
 */
export class GuestMemory {
  allocatedBytes = 0;
  private readonly pages = new Map<number, Region>();
  private nextPage = FIRST_PAGE;

  constructor(private readonly baseAddress: number) {}

  /** Gives `bytes` an address that is aligned as asked, and up to a page no better. Undefined if there is no room. */
  map(bytes: Uint8Array, alignBytes: number, kind: Region["kind"]): number | undefined {
    const skewBytes = alignBytes % PAGE_BYTES;
    const pageCount = Math.floor((skewBytes + bytes.length) / PAGE_BYTES) + 1;
    const firstPage = this.findPages(pageCount, Math.ceil(alignBytes / PAGE_BYTES));
    if (firstPage === undefined) return undefined;
    const offset = firstPage * PAGE_BYTES + skewBytes;
    const region = { offset, bytes, kind, firstPage, endPage: firstPage + pageCount };
    for (let page = firstPage; page < region.endPage; page++) this.pages.set(page, region);
    this.nextPage = region.endPage;
    if (kind === "allocated") this.allocatedBytes += bytes.length;
    return this.baseAddress + offset;
  }

  /** False unless `map` gave that address for that kind. */
  unmap(address: number, kind: Region["kind"]): boolean {
    const offset = address - this.baseAddress;
    const region = this.pages.get(Math.floor(offset / PAGE_BYTES));
    if (region?.offset !== offset || region.kind !== kind) return false;
    for (let page = region.firstPage; page < region.endPage; page++) this.pages.delete(page);
    if (kind === "allocated") this.allocatedBytes -= region.bytes.length;
    return true;
  }

  readonly read = (address: number, target: Uint8Array, start: number, end: number): boolean => {
    const region = this.find(address, end - start);
    if (!region) return start === end;
    const from = address - this.baseAddress - region.offset;
    copyBytes(region.bytes, from, from + end - start, target, start);
    return true;
  };

  readonly write = (address: number, source: Uint8Array, start: number, end: number): boolean => {
    const region = this.find(address, end - start);
    if (!region) return start === end;
    copyBytes(source, start, end, region.bytes, address - this.baseAddress - region.offset);
    return true;
  };

  private find(address: number, sizeBytes: number): Region | undefined {
    const offset = address - this.baseAddress;
    const region = this.pages.get(Math.floor(offset / PAGE_BYTES));
    const inside = region && offset >= region.offset && offset + sizeBytes <= region.offset + region.bytes.length;
    return inside ? region : undefined;
  }

  /** Next fit, so that a freed address stays invalid for as long as it can. */
  private findPages(count: number, alignPages: number): number | undefined {
    for (const from of [this.nextPage, FIRST_PAGE]) {
      let first = Math.ceil(from / alignPages) * alignPages;
      for (let page = first; first + count <= PAGE_COUNT; ) {
        if (page === first + count) return first;
        const region = this.pages.get(page++);
        if (region) page = first = Math.ceil(region.endPage / alignPages) * alignPages;
      }
    }
    return undefined;
  }
}
