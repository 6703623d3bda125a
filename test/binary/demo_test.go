package binary

import (
	"maps"
	"os"
	"os/exec"
	"slices"
	"sync"
	"testing"

	"keyup/actors/demo"
	"keyup/test/rig"
)

// demoFlows has what the ladder of each flow must explain.
var demoFlows = map[string][]string{
	"plain-call":           {`INVITE ─+>│.*alice calls bob`, `Floor Granted`, `alice → bob: set up in [\d.]+ ms`, `bob → alice: 25 frames sent, 25 heard`},
	"no-answer-forwarding": {`480 .*call is forwarded`, `call carol instead \(no-answer\)`, `a call from alice, forwarded by dave`},
	"manual-forwarding": {
		`MESSAGE .*bob asks for the call to go to carol`, `call carol instead \(manual-input\)`, `a call from alice, forwarded by bob`,
		`alice's call to carol: success`,
	},
	"alias-target": {
		`PUBLISH .*carol asks to hold duty-officer`, `NOTIFY .*carol holds duty-officer`, `300 .*duty-officer is held by carol`,
		`call carol, who holds duty-officer, instead \(immediate\)`, `a call from alice for duty-officer, forwarded by erin`,
	},
	"unannounced-transfer": {`bob asks for a transfer to carol\n`, `the call with bob is over`, `a call from alice, as transferred\n`},
	"announced-transfer": {
		`re-INVITE .*bob puts alice on hold`, `bob has put you on hold`, `a call from bob, to announce a transfer`,
		`bob → carol: 25 frames sent, 25 heard`, `as transferred, in place of the call with bob`, `BYE .*ends the replaced call with bob`,
	},
	"partner-target": {
		`bob asks for every call to go to frank`, `call frank instead \(immediate\)`, `Call Request ━+>.*alice calls frank, as forwarded by bob`,
		`<━ Progress .*it rings`, `<━ Call Response .*frank has answered`, `<┄ Floor Request .*under the link's floor key`,
		`Floor Granted ┄+>.*under the link's floor key`, `alice → frank: 25 frames sent, 25 heard`, `frank → alice: 25 frames sent, 25 heard`,
	},
	"partner-forwarding": {
		`Call Request ━+>.*bob calls grace\n`, `<━ Release .*grace sends the call to carol`, `a call from bob, forwarded by grace`,
		`Outcome ━+>.*bob's call to carol: success`,
	},
}

func TestDemo(t *testing.T) {
	t.Parallel()
	played := keyup(t, "demo").exits(0)
	played.says(`All 325 frames .* in 12 calls`)
	for _, patterns := range demoFlows {
		played.says(patterns...)
	}
}

func TestDemoPlaysFlowsByName(t *testing.T) {
	t.Parallel()
	keyup(t, "demo", "announced-transfer", "manual-forwarding").exits(0).
		says(`1\. .*\(announced-transfer\)`, `2\. .*\(manual-forwarding\)`, `All 75 frames .* in 4 calls`)
}

func TestDemoListsItsFlows(t *testing.T) {
	t.Parallel()
	names := slices.Collect(maps.Keys(demoFlows))
	keyup(t, "demo", "--help").exits(0).says(names...)
	keyup(t, "demo", "plain-call", "forwarding").exits(2).says(append(names, `there is no flow "forwarding"`)...)
}

func TestDemoFailsIfAFrameIsHarmed(t *testing.T) {
	t.Parallel()
	keyup(t, "demo", "--fault", "alter").exits(1).says("24 heard, 0 lost, 1 altered", "bob heard 24 of alice's 25 frames")
	var playing sync.WaitGroup // Each waits in vain for its frame, so they wait together.
	for _, flow := range demo.Flows() {
		playing.Go(func() {
			t.Run(flow.Name, func(t *testing.T) {
				keyup(t, "demo", flow.Name, "--fault", "lose").exits(1).says("24 heard, 1 lost, 0 altered", flow.Name+`: \w+ heard 24 of`)
			})
		})
	}
	playing.Wait()
}

func TestDemoCleansUpThoughNobodyReadsIt(t *testing.T) {
	t.Parallel()
	reader, writer, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	reader.Close()
	defer writer.Close()
	temporary := t.TempDir()
	command := exec.CommandContext(rig.Context(t), rig.Binary(t), "demo", "plain-call")
	command.Env, command.Stdout = []string{"TMPDIR=" + temporary}, writer
	err = command.Run()
	if left, _ := os.ReadDir(temporary); err != nil || len(left) > 0 {
		t.Errorf("%v; left %v", err, left)
	}
}
