package binary

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os/exec"
	"regexp"
	"testing"

	"keyup/actors/radio"
	"keyup/actors/signalling/body"
	"keyup/test/rig"
)

// ask runs a subcommand of `keyup cluster` against a member in dev mode.
func ask(t *testing.T, m *rig.Member, arguments ...string) outcome {
	t.Helper()
	return keyup(t, append([]string{"cluster", arguments[0], "--dev", "--server", m.Address.String()}, arguments[1:]...)...)
}

// awaitStatus waits until a member's `keyup cluster status` matches every pattern.
func awaitStatus(t *testing.T, m *rig.Member, patterns ...string) (last outcome) {
	t.Helper()
	rig.Eventually(t, func() error {
		last = ask(t, m, "status")
		for _, pattern := range patterns {
			if !regexp.MustCompile(pattern).MatchString(last.output) {
				return fmt.Errorf("no %q in\n%s", pattern, last.output)
			}
		}
		return nil
	})
	return last
}

// row matches a member's line of the table.
func row(m *rig.Member, state, role string) string {
	return fmt.Sprintf(`(?m)^%s +\S+ +%s +(%s) `, m.Name, state, role)
}

const votes = "leader|voter"

func at(m *rig.Member) *rig.Process { return &rig.Process{SIP: m.SIP, HTTP: m.HTTP} }

// forwardBob has bob send all his calls to carol, which the store must take before he is told so.
func forwardBob(t *testing.T, m *rig.Member) {
	t.Helper()
	bob := startRadio(t, at(m), "bob")
	bob.ChangeForwarding("", radio.ForwardingChange{Target: "sip:carol@example.org", On: []body.ForwardingReason{body.Immediate}})
	expect[radio.ForwardingSettings](t, bob)
	if err := bob.Close(); err != nil {
		t.Fatal(err)
	}
}

// bobIsForwarded has alice, on one member, call bob and be heard by carol on another.
func bobIsForwarded(t *testing.T, from, to *rig.Member) {
	t.Helper()
	carol := startRadio(t, at(to), "carol")
	alice(t, at(from), "call bob", "talk 200ms", "hangup").exits(0).says("forwarded")
	if heard, err := carol.AwaitHeard(rig.Context(t), 1, 10); err != nil {
		t.Errorf("carol heard %+v: %v", heard, err)
	}
	if err := carol.Close(); err != nil {
		t.Fatal(err)
	}
}

func awaitMetric(t *testing.T, m *rig.Member, series string, want float64) {
	t.Helper()
	rig.Eventually(t, func() error {
		if got := rig.Metric(t, m.HTTP, series); got != want {
			return fmt.Errorf("%s of %v is %v, want %v", series, m, got, want)
		}
		return nil
	})
}

func TestThreeDevCommandsMakeAClusterThatOutlivesTheFirst(t *testing.T) {
	c := rig.StartCluster(t, 3, handsetUsers)
	first, second, third := c.Members[0], c.Members[1], c.Members[2]
	awaitStatus(t, third, row(first, "serving", votes), row(second, "serving", votes), row(third, "serving", votes),
		fmt.Sprintf("%[1]v:7946 +%[1]v:5060 +%[1]v:8080\n", second.Address), "view of "+third.Name,
		`Quorum: yes\. Voters alive: 3 of 3, with 2 needed\. 1 more voter may be lost`).exits(0)
	outcome{t: t, output: second.Log()}.says(fmt.Sprintf(`"msg":"ready".*"site":"default".*"gossip":"%v:7946"`, second.Address))
	var status rig.Status
	if err := json.Unmarshal([]byte(ask(t, second, "status", "--json").exits(0).output), &status); err != nil ||
		status.Node != second.Name || status.Serving() != 3 {
		t.Errorf("got %+v, %v", status, err)
	}

	first.Kill()
	awaitStatus(t, second, row(first, "dead", "voter"), " leader ", "Quorum: yes.*2 of 3.*No more voters may be lost").exits(0)
	awaitMetric(t, third, `keyup_cluster_members{state="dead"}`, 1)
	awaitMetric(t, third, `keyup_cluster_members{state="serving"}`, 2)
	awaitMetric(t, third, "keyup_store_quorum", 1)
	forwardBob(t, second)
	bobIsForwarded(t, second, third)
	ask(t, second, "drain", third.Name).exits(0).says("no voter to spare")
}

func TestDrainAndRemoveALiveNode(t *testing.T) {
	c := rig.StartCluster(t, 3, handsetUsers)
	first, second, third := c.Members[0], c.Members[1], c.Members[2]
	ask(t, first, "remove", second.Name).exits(4).says("is serving: only a dead or drained node")
	ask(t, first, "drain", "nobody").exits(3).says(`no node has the name or address "nobody"`, third.Name)

	bob, carol := startRadio(t, at(second), "bob", first.SIP, third.SIP), startRadio(t, at(third), "carol", first.SIP, second.SIP)
	bob.Call(carol.User(), radio.CallOptions{})
	expect[radio.Connected](t, bob)
	awaitMetric(t, second, rig.Calls, 1)

	ask(t, first, "drain", second.Address.String()).exits(0).says(second.Name + ".* is drained")
	expect[radio.TakenOver](t, carol)
	c.AwaitCalls(1)
	awaitMetric(t, second, rig.Calls, 0)
	if status, page := rig.Get(t, second.HTTP, "/readyz"); status != http.StatusServiceUnavailable {
		t.Errorf("/readyz of a drained node: %d %s", status, page)
	}
	ask(t, second, "drain", second.Name).exits(0).says("is drained")

	ask(t, first, "remove", second.Name).exits(0).says("is removed", "the store has one voter")
	awaitStatus(t, first, row(second, "drained", "client"))
	if status := second.Terminate(); status != 0 {
		t.Errorf("exit status %d", status)
	}
	awaitStatus(t, third, "Quorum: yes.*1 of 1")
	awaitMetric(t, third, `keyup_cluster_members{state="drained"}`, 0)
	awaitMetric(t, third, `keyup_cluster_members{state="dead"}`, 0)
	forwardBob(t, third)
}

func TestADeadVoterIsReplacedAtItsAddress(t *testing.T) {
	c := rig.StartCluster(t, 3, handsetUsers)
	first, second, dead := c.Members[0], c.Members[1], c.Members[2]
	forwardBob(t, first)
	dead.Kill()
	awaitStatus(t, first, row(dead, "dead", "voter"), "Quorum: yes", "keyup cluster remove")
	ask(t, first, "drain", dead.Name).exits(4).says("is dead")
	ask(t, first, "remove", dead.Address.String()).exits(0).says(dead.Name + ".* is removed")

	replacement := c.Add(rig.Spec{Address: dead.Address})
	c.AwaitWhole()
	if listed := awaitStatus(t, second, row(replacement, "serving", votes), "3 of 3"); regexp.MustCompile(dead.Name).MatchString(listed.output) {
		t.Errorf("the removed node is still in\n%s", listed.output)
	}

	// Only if the replacement really votes is there a quorum without the first.
	first.Kill()
	awaitStatus(t, replacement, row(first, "dead", "voter"), " leader ", "Quorum: yes.*2 of 3")
	bobIsForwarded(t, replacement, second)
	forwardBob(t, replacement)
}

func TestRecoveryFromALostQuorum(t *testing.T) {
	c := rig.StartCluster(t, 3, handsetUsers)
	first, survivor, third := c.Members[0], c.Members[1], c.Members[2]
	forwardBob(t, first)
	bobIsForwarded(t, survivor, survivor)
	rig.KillAll(first, third)
	awaitStatus(t, survivor, `Quorum: NO\. Voters alive: 1 of 3`, "keyup cluster recover").exits(1)
	awaitMetric(t, survivor, "keyup_store_quorum", 0)
	ask(t, survivor, "remove", first.Name).exits(6).says("quorum")
	keyup(t, "cluster", "recover", "--data", survivor.Data).exits(1).says("in use")
	keyup(t, "cluster", "recover", "--data", t.TempDir()).exits(1).says("no copy of the store")

	survivor.Terminate()
	keyup(t, "cluster", "recover", "--data", survivor.Data).exits(0).says("only voter of a new store", "Recovered", "empty data directory")
	survivor.Restart()
	awaitStatus(t, survivor, "Quorum: yes.*1 of 1")
	third.Start()
	exit := third.AwaitExit()
	outcome{t, third.Log(), exit}.exits(1).says("only a node with an empty data directory")

	newcomer := c.Add(rig.Spec{})
	c.Add(rig.Spec{})
	c.AwaitWhole()
	bobIsForwarded(t, newcomer, survivor)
	forwardBob(t, newcomer)
}

func TestFiveVotersSpreadOverThreeSites(t *testing.T) {
	c := rig.NewCluster(t, handsetUsers)
	for _, site := range []string{"north", "north", "north", "south", "south", "west"} {
		c.Add(rig.Spec{Flags: []string{"--site", site}})
	}
	north, south, west := c.Members[:3], c.Members[3:5], c.Members[5]
	awaitStatus(t, west, row(south[0], "serving", votes), row(south[1], "serving", votes), row(west, "serving", votes),
		"north +serving +client", "5 of 5.*2 more voters may be lost\\.\n$")

	status, err := west.Status()
	if err != nil {
		t.Fatal(err)
	}
	for _, m := range north {
		if status.Of(m).Store == "client" {
			forwardBob(t, m)
		}
	}
	rig.KillAll(north...)
	awaitStatus(t, west, "(?s)(north +dead.*){3}", "serving +leader", "Quorum: yes.*3 of 5")
	c.AwaitWhole()
	bobIsForwarded(t, south[0], west)
	forwardBob(t, west)
}

func TestClusterCommandsExplainWhatIsWrong(t *testing.T) {
	t.Parallel()
	node := rig.Serve(t, t.TempDir())
	server := "--server=http://" + node.HTTP.String()
	keyup(t, "cluster", "status", server).exits(2).says("token is needed", "KEYUP_ADMIN_TOKEN")
	keyup(t, "cluster", "status", server, "--token", "wrong").exits(5).says("token is wrong")
	keyup(t, "cluster", "status", server, "--token-file", "absent").exits(2).says("absent: cannot be read")
	keyup(t, "cluster", "status", "--dev", "--server", "ftp://127.0.0.1").exits(2).says("--server is not")
	keyup(t, "cluster", "drain", "--dev", server).exits(2).says("<node>")
	keyup(t, "cluster", "drain", "127.0.0.1", "--dev", server).exits(4).says("no other node")
	keyup(t, "cluster", "status", server, "--token-file", rig.File(t, "token", "\uFEFFdev\r\n")).exits(0).says("serving +leader", "1 of 1")

	command := exec.CommandContext(rig.Context(t), rig.Binary(t), "cluster", "status")
	command.Env = []string{"KEYUP_ADMIN_TOKEN=dev", "KEYUP_ADMIN_SERVER=" + node.HTTP.String()}
	run(t, command).exits(0).says("Quorum: yes")

	node.Kill()
	keyup(t, "cluster", "status", "--dev", server).exits(6).says("no answer from", "--server")
}

func TestANodeWithNoSecretsServesAloneWithItsAPIOff(t *testing.T) {
	t.Parallel()
	node := rig.Serve(t, t.TempDir(), "--dev=false", "--bind", "127.0.0.1", "--domain", "example.org", "--provision", sampleUsers)
	keyup(t, "radio", "alice", "--dev", "--clear", "--server", node.SIP.String(), "-e", "status").exits(0)
	keyup(t, "cluster", "status", "--dev", "--server", node.HTTP.String()).exits(5).says("admin API is off", "http.admin_token")
}
