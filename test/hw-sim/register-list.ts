/**
 * Chapter 13 for the 82540EM, in numbers of its own: name, offset, initial value, the bits that a write keeps, and
 * whether CTRL.RST leaves them (§14.7). A table stands here by its last entry.
 */
const TABLE = `
  FCAL     00028 0        ffffffff
  FCAH     0002c 0        ffff
  FCT      00030 0        ffff
  VET      00038 8100     ffff
  ITR      000c4 0        ffff
  RCTL     00100 0        6dfb3fe
  FCTTV    00170 0        ffff
  TCTL     00400 0        17ffffa
  TIPG     00410 0        3fffffff kept
  AIFS     00458 0        ffff
  LEDCTL   00e00 7068302  cfcfcfcf
  FCRTL    02160 0        8000fff8
  FCRTH    02168 0        fff8
  RDFH     02410 0        1fff
  RDFT     02418 0        1fff
  RDFHS    02420 0        1fff
  RDFTS    02428 0        1fff
  RDFPC    02430 0        1fff
  RDBAL    02800 0        fffffff0 kept
  RDBAH    02804 0        ffffffff kept
  RDLEN    02808 0        fff80
  RDH      02810 0        ffff
  RDT      02818 0        ffff
  RDTR     02820 0        ffff
  RXDCTL   02828 1010000  13f3f3f
  RADV     0282c 0        ffff
  RSRPD    02c00 0        fff
  TDFH     03410 0        7ff
  TDFT     03418 0        7ff
  TDFHS    03420 0        1fff
  TDFTS    03428 0        1fff
  TDFPC    03430 0        1fff
  TDBAL    03800 0        fffffff0 kept
  TDBAH    03804 0        ffffffff kept
  TDLEN    03808 0        fff80
  TDH      03810 0        ffff
  TDT      03818 0        ffff
  TIDV     03820 0        ffff
  TXDCTL   03828 0        ff3f3f3f
  TADV     0382c 0        ffff
  TSPMT    03830 1000400  ffffffff
  TSCTFC   040fc 0        0
  RXCSUM   05000 0        7ff
  MTA[127] 053fc 0        ffffffff kept
  RAL[15]  05478 0        ffffffff kept
  VFTA[127] 057fc 0       ffffffff kept
  WUFC     05808 0        f00ff
  IPAV     05838 0        1000f
  IP4AT[3] 05858 0        ffffffff kept
  IP6AT[3] 0588c 0        ffffffff kept
  WUPL     05900 0        fff      kept
  WUPM[31] 05a7c 0        ffffffff kept
  FFLT[3]  05f18 0        7ff
  FFMT[127] 093f8 0       f        kept
  FFVT[127] 09bf8 0       ffffffff kept
  PBM[16383] 1fffc 0      ffffffff kept`;

export const STORES = TABLE.trim()
  .split("\n")
  .map((line) => {
    const [name, ...rest] = line.trim().split(/ +/);
    const [offset, initial, writable] = rest.map((text) => Number.parseInt(text, 16));
    return { name, offset, initial, writable, kept: rest[3] === "kept" };
  });
