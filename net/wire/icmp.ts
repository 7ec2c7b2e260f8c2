/** The numbers of ICMP (RFC 792) and ICMPv6 (RFC 4443). Every message starts with type, code, checksum and one word. */

export const ICMP_HEADER_BYTES = 8;

export const enum Icmp {
  EchoReply = 0,
  Unreachable = 3,
  Redirect = 5,
  EchoRequest = 8,
  TimeExceeded = 11,
  ParameterProblem = 12,
}

export const enum Icmpv6 {
  Unreachable = 1,
  PacketTooBig = 2,
  TimeExceeded = 3,
  ParameterProblem = 4,
  /** The types below it are errors. */
  EchoRequest = 128,
  EchoReply = 129,
  ListenerQuery = 130,
  ListenerReportV1 = 131,
  ListenerDone = 132,
  RouterSolicitation = 133,
  RouterAdvertisement = 134,
  NeighbourSolicitation = 135,
  NeighbourAdvertisement = 136,
  Redirect = 137,
  ListenerReportV2 = 143,
}

/** The errors that a host sends, as type and code in one number. */
export const enum Complaint {
  Ipv4Protocol = 0x0302,
  Ipv4Port = 0x0303,
  Ipv4Reassembly = 0x0b01,
  Ipv4Parameter = 0x0c00,
  Ipv6Port = 0x0104,
  Ipv6Reassembly = 0x0301,
  Ipv6Field = 0x0400,
  Ipv6NextHeader = 0x0401,
  Ipv6Option = 0x0402,
  /** RFC 7112 §5. */
  Ipv6IncompleteChain = 0x0403,
}
