import { Board, type CardOptions } from "../board/board.ts";
import { LocalClock } from "../board/local-clock.ts";
import type { E1000 } from "../e1000.ts";
import type { Clock } from "../host.ts";
import { V86Adapter } from "./adapter.ts";

/**
 * Plugs cards into a v86 emulator, and returns their controllers, one for each port. Call it once, from the emulator's
 * "emulator-ready" event. `clock` must keep real time, as a `WallClock` does. If the emulator has no BIOS, the cards
 * are set up as one would leave them.
 */
export function attachToV86(emulator: object, clock: Clock, cards: readonly CardOptions[] = [{}]): E1000[] {
  return plugCards(new V86Adapter(emulator), new LocalClock(clock), cards);
}

export function plugCards(adapter: V86Adapter, clock: LocalClock, cards: readonly CardOptions[]): E1000[] {
  const { read, write, setLine } = adapter;
  const routeInterrupt = adapter.hasBios ? adapter.routeInterrupt : undefined;
  const board = new Board({ read, write, setLine, routeInterrupt, takenSlots: adapter.takenSlots() }, clock, cards);
  for (const line of board.lines.values()) adapter.makeLevelTriggered(line);
  // A driver that polls does not give the host's timers a turn, and must see the device's time pass all the same.
  adapter.decodeFirst(board.bus, () => clock.runDue());
  adapter.onReset(() => {
    for (const controller of board.controllers) controller.reset("pci");
    return true;
  });
  return board.controllers;
}
