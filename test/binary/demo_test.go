package binary

import (
	"os"
	"os/exec"
	"testing"

	"keyup/test/rig"
)

func TestDemo(t *testing.T) {
	t.Parallel()
	keyup(t, "demo").exits(0).says(
		`INVITE ─+>│.*alice calls bob`, `Floor Granted`, `alice → bob: set up in [\d.]+ ms`, `bob → alice: 25 frames sent, 25 heard`,
		`480 .*call is forwarded`, `call carol instead \(no-answer\)`, `a call from alice, forwarded by dave`,
		`bob asks for a transfer to carol`, `a call from alice, as transferred`, `All 125 frames .* in 4 calls`,
	)
}

func TestDemoFailsIfAFrameIsHarmed(t *testing.T) {
	t.Parallel()
	keyup(t, "demo", "--fault", "lose").exits(1).says("24 heard, 1 lost, 0 altered", "bob heard 24 of alice's 25 frames")
	keyup(t, "demo", "--fault", "alter").exits(1).says("24 heard, 0 lost, 1 altered")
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
	command := exec.CommandContext(rig.Context(t), rig.Binary(t), "demo")
	command.Env, command.Stdout = []string{"TMPDIR=" + temporary}, writer
	err = command.Run()
	if left, _ := os.ReadDir(temporary); err != nil || len(left) > 0 {
		t.Errorf("%v; left %v", err, left)
	}
}
