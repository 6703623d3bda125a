package operator

import (
	"bufio"
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"keyup/actors/admin/records"
	"keyup/actors/radio"
	"keyup/test/rig"
)

// historyOfAge writes a journal's file with one record, as an earlier run would have.
func historyOfAge(t *testing.T, data string, days int) (path string) {
	t.Helper()
	at := time.Now().AddDate(0, 0, -days).UTC().Format(time.RFC3339)
	path = filepath.Join(data, "calls", fmt.Sprint(days, ".jsonl"))
	text := fmt.Sprintf(`{"journal":1}
{"time":%q,"node":"old","data":{"id":"old/%d","chain":"old/%[2]d","node":"old","state":"ended","caller":{"id":"sip:erin@example.org"},"started":%[1]q,"ended":%[1]q,"outcome":"busy"}}
`, at, days)
	if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, []byte(text), 0o600)); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestHistoryIsKeptSearchedAndExported(t *testing.T) {
	t.Parallel()
	data, flags := t.TempDir(), []string{"--provision", rig.File(t, "crew.yaml", callsCrew)}
	historyOfAge(t, data, 89)
	expired := historyOfAge(t, data, 91)

	node := rig.Serve(t, data, flags...)
	alice, dave := switchOn(t, node.SIP, "alice"), switchOn(t, node.SIP, "dave", answering)
	watched := historyWatch(t, node)
	converse(t, alice, dave, radio.Automatic)
	watched("started      alice@example.org -> dave@example.org", "answered", "alice@example.org talks", "ended        alice@example.org -> dave@example.org: hung up")
	callsAwait(t, rig.API(t, node.HTTP), "history", 2)
	node.Kill()

	node = rig.Serve(t, data, flags...)
	alice, dave = switchOn(t, node.SIP, "alice"), switchOn(t, node.SIP, "dave", answering)
	between := time.Now().UTC().Format(time.RFC3339Nano)
	dave.Call(alice.User(), radio.CallOptions{Mode: radio.Automatic})
	callsConnected(t, dave, alice)
	node.Terminate(t)

	node = rig.Serve(t, data, flags...)
	client := rig.API(t, node.HTTP)
	if _, err := os.Stat(expired); err == nil {
		t.Error("a file of 91 days is still there")
	}
	for query, want := range map[string]string{
		"": "failed completed busy", "user=alice": "failed completed", "user=erin": "busy", "user=bob": "", "outcome=completed": "completed",
		"since=" + between: "failed", "user=dave&until=" + between: "completed",
	} {
		var got []string
		for _, call := range fetch[callsPage](t, client, "history?"+query).Items {
			got = append(got, string(call.Outcome))
		}
		callsEqual(t, "history?"+query, strings.Join(got, " "), want)
	}
	rig.Keyup(t, node.HTTP, "call", "show", "old/89").Want(0, "The callee was busy.")
	rig.Keyup(t, node.HTTP, "call", "show", "old/91").Want(3, "no call is known")
	rig.Keyup(t, node.HTTP, "call", "show", "alice").Want(3, "is not a call's ID")
	rig.Keyup(t, node.HTTP, "call", "history", "--until", "00:00").Want(0, "old/89")
	rig.Keyup(t, node.HTTP, "call", "history", "--since", "00:00", "--user", "erin").Want(0, "No call matches")
	rig.Keyup(t, node.HTTP, "call", "history", "--since", "2h", "--user", "alice").Want(0, "hung up", "shutting down")

	const name = "=1+1, \"<b>\"\nAlice"
	text := rig.Keyup(t, node.HTTP, "call", "history", "--since", "7d", "--format", "csv").Want(0).Stdout
	rows, err := csv.NewReader(strings.NewReader(text)).ReadAll()
	if err != nil || len(rows) != 3 {
		t.Fatalf("%v in %s", err, text)
	}
	cell := func(row int, column string) string { return rows[row][slices.Index(rows[0], column)] }
	callsEqual(t, "the CSV", [3]string{cell(1, "caller_name"), cell(2, "callee_name"), cell(1, "caller_packets")}, [3]string{"'" + name, "'" + name, "3"})

	lines := strings.Split(rig.Keyup(t, node.HTTP, "call", "history", "--user", "alice", "--format", "jsonl").Want(0).Stdout, "\n")
	var call records.CallRecord
	if err := json.Unmarshal([]byte(lines[0]), &call); err != nil || len(lines) != 3 {
		t.Fatalf("%v in %q", err, lines)
	}
	callsEqual(t, "the name", call.Caller.Name, name)
	callsEqual(t, "the ladder", callsLadder(call), "alice> INVITE, >dave INVITE, dave> 200 OK, >alice 200 OK, alice> BYE, >dave BYE")
}

// historyWatch runs keyup call watch, and returns a function that waits for lines with some texts, in order.
func historyWatch(t *testing.T, node *rig.Process) (await func(texts ...string)) {
	t.Helper()
	command := exec.CommandContext(rig.Context(t), rig.Binary(t), "call", "watch", "--dev", "--server", node.HTTP.String())
	output, err := command.StdoutPipe()
	command.Stderr = command.Stdout
	if err := errors.Join(err, command.Start()); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _, _ = command.Process.Kill(), command.Wait() })
	lines := bufio.NewScanner(output)
	await = func(texts ...string) {
		t.Helper()
		for _, text := range texts {
			for !strings.Contains(lines.Text(), text) {
				if !lines.Scan() {
					t.Fatalf("the watch never said %q", text)
				}
			}
		}
	}
	await("Watching calls")
	return await
}
