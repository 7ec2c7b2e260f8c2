import { test } from "uvu";
import * as assert from "uvu/assert";
import { acquainted } from "./host.ts";

/** A hop-by-hop header with a router alert. */
const ALERT = "ext=0:00_05020000_0100";

for (const { v, protocol, group, other, unicast } of [
  { v: "v4", protocol: "igmp", group: "239.1.2.3", other: "239.9.9.9", unicast: "10.0.0.2" },
  { v: `v6 ${ALERT}`, protocol: "mld", group: "ff15::1:203", other: "ff15::9", unicast: "fd00::2" },
]) {
  const joined = () => acquainted().play(`+0 join ${group} \n +0 > report joined=${group}`);
  const member = () => joined().play("+1~1000 > report");
  /** Its router speaks IGMPv2 or MLDv1. */
  const withOlderRouter = () => acquainted().play(`+0 < query ${v} version=2 group=${other}`);

  test(`${protocol}: a query is never answered at once (RFC 3376 §5.2)`, () => {
    member().play(`+0 < query ${v} code=0 \n +1 > report in=${group}`);
  });

  test(`${protocol}: a change of version cancels what was pending (RFC 3376 §7.2.1)`, () => {
    joined().play(`+0 < query ${v} version=2 group=${other} \n +2000 ? timers=0`);
    withOlderRouter().play(`
      +259999  join ${group}
      +0       > report version=2
      +2000    ? timers=0`);
  });

  test(`${protocol}: a query about an address that is no group changes nothing (RFC 2236 §6)`, () => {
    acquainted().play(`
      +0  < query ${v} version=2 group=${unicast}
      +0  ! drop ${protocol}.malformed
      +0  join ${group}
      +0  > report version=3`);
  });

  test(`${protocol}: another member's report stands in for the repeat of ours (RFC 2236 §6)`, () => {
    withOlderRouter().play(`
      +0     join ${group}
      &      < report ${v} group=${group} to=${group}
      +0     > report version=2
      +0     < report ${v} group=${group} to=${group}
      +2000  ? timers=0`);
  });

  test(`${protocol}: an older router's queries do not hasten an answer that is in time (RFC 2236 §3)`, () => {
    const query = `query ${v} version=2 group=${group}`;
    const [once, often] = [1, 50].map((times) => {
      const host = member();
      for (let count = 0; count < times; count++) host.inject(query);
      return host.play("* > report version=2").nowMs;
    });
    assert.is(often, once);
  });
}

test("IGMP has the precedence of internetwork control (RFC 3376 §4)", () => {
  acquainted().play("+0 join 239.0.0.1 \n +0 > report dscp=48 \n +0 join ff15::1 \n +0 > report -dscp");
});

test("only a link-local address can answer an MLD query for us (RFC 2710 §5)", () => {
  acquainted().play(`
    +0       join ff15::1
    +0       > report
    +1~1000  > report
    +0       < query v6 ${ALERT} version=2 group=ff15::1
    +0       < report from=fd00::2 ${ALERT} group=ff15::1 to=ff15::1
    +0       ! drop mld.offLink
    +1~1000  > report version=2`);
});

test("an MLD query needs a router alert (RFC 3810 §6.2)", () => {
  for (const header of ["noalert", "ext=0:00_0104_05020000", "ext=60:00_05020000_0100"])
    acquainted().play(`+0 < query v6 ${header} \n +0 ! drop mld.noRouterAlert`);
  acquainted().play("+0 < query v6 ext=0:00_00_00_05020000 \n +1~1000 > report");
});

test.run();
