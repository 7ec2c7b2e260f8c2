// What two ends of a link agree on (§11.6, §11.8.2).

import { Ctrl, type Speed } from "../../drivers/e1000/map/index.ts";
import { LINK_MODES, type LinkAbilities, type LinkMode } from "../wire/port.ts";

// `LINK_MODES` runs from 1000 down to 10 Mb/s, with full before half duplex.
export const speedOf = (mode: LinkMode): Speed => 2 - (LINK_MODES.indexOf(mode) >> 1);
export const isFullDuplex = (mode: LinkMode): boolean => mode.endsWith("full");
export const modeOf = (speed: number, fullDuplex: boolean): LinkMode =>
  LINK_MODES[2 * (2 - Math.min(speed, 2)) + (fullDuplex ? 0 : 1)];

const best = (modes: readonly LinkMode[]): LinkMode | undefined => LINK_MODES.find((mode) => modes.includes(mode));

/** 1000BASE-T cannot do without negotiation, so a port that is forced to it still negotiates (Table 13-16). */
export function negotiates({ autoNegotiation, modes }: LinkAbilities): boolean {
  return autoNegotiation || best(modes)?.startsWith("1000") === true;
}

/** The mode that the local end of a copper link takes, if there is to be a link. */
export function resolveMode(local: LinkAbilities, partner: LinkAbilities): LinkMode | undefined {
  const offered = (end: LinkAbilities) =>
    end.autoNegotiation ? end.modes : end.modes.filter((mode) => mode === best(end.modes));
  const ours = offered(local);
  const theirs = offered(partner);
  if (negotiates(local) && negotiates(partner)) return best(ours.filter((mode) => theirs.includes(mode)));
  // Parallel detection finds the speed of a forced end, and must assume half duplex (§11.6.4).
  const mode = best(ours.filter((one) => theirs.some((other) => speedOf(one) === speedOf(other))));
  return mode && negotiates(local) ? modeOf(speedOf(mode), false) : mode;
}

/** Table 10-2, as the local end's CTRL.RFCE and CTRL.TFCE. */
export function resolvePause(local: LinkAbilities, partner: LinkAbilities): number {
  if (local.pause && partner.pause) return Ctrl.RFCE | Ctrl.TFCE;
  if (!local.asymmetricPause || !partner.asymmetricPause) return 0;
  if (local.pause) return Ctrl.RFCE;
  return partner.pause ? Ctrl.TFCE : 0;
}
