import { ACCESS_RULES } from "./access.ts";
import { PACKET_RULES } from "./packets.ts";
import { REGISTER_RULES } from "./registers.ts";
import { RING_RULES } from "./rings.ts";
import { SETTING_RULES } from "./settings.ts";

export type { Rule } from "./rule.ts";

/** The checker's rules by subject. Their names never change. */
export const RULE_GROUPS = {
  Access: ACCESS_RULES,
  Registers: REGISTER_RULES,
  Settings: SETTING_RULES,
  Rings: RING_RULES,
  Packets: PACKET_RULES,
} as const;

/** All of the checker's rules, by name. */
export const RULES = { ...ACCESS_RULES, ...REGISTER_RULES, ...SETTING_RULES, ...RING_RULES, ...PACKET_RULES } as const;

/** A key of `RULES`. */
export type RuleName = keyof typeof RULES;
