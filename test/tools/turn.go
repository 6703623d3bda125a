package tools

import (
	"log"
	"os"
	"syscall"
	"testing"
)

// RunInTurn runs a package's tests once no other package that calls it is running.
// It is for those that fill a small host: `go test` plays packages side by side, and
// two such would starve each other's nodes until their timers ran out.
func RunInTurn(m *testing.M) {
	turn, err := os.Open(Root())
	if err != nil {
		log.Fatal(err)
	}
	defer turn.Close()
	if err := syscall.Flock(int(turn.Fd()), syscall.LOCK_EX); err != nil {
		log.Printf("running without waiting for a turn: %v", err) // Some network file systems lock no directory.
	}
	m.Run()
}
