package keys_test

import (
	"crypto"
	"crypto/rand"
	"crypto/rsa"
	"fmt"
	"iter"
	"runtime"
	"syscall"
	"testing"

	"keyup/media/keys"
	"keyup/media/keys/kms"
)

// loop is b.Loop, and also reports processor time, which a busy machine distorts less.
func loop(b *testing.B) iter.Seq[struct{}] {
	used := func() int64 {
		var usage syscall.Rusage
		if err := syscall.Getrusage(syscall.RUSAGE_SELF, &usage); err != nil {
			b.Fatal(err)
		}
		return usage.Utime.Nano() + usage.Stime.Nano()
	}
	return func(yield func(struct{}) bool) {
		before := used()
		for b.Loop() {
			if !yield(struct{}{}) {
				return
			}
		}
		b.ReportMetric(float64(used()-before)/1e6/float64(b.N), "cpu-ms/op")
	}
}

func BenchmarkSend(b *testing.B) {
	caller := issue(b, kms.Trial(), alice)
	send(b, caller, now, bob)
	for range loop(b) {
		send(b, caller, now, bob)
	}
}

// BenchmarkOpen has one busy key, as a server does, and then more keys in turn
// than a process keeps tables for.
func BenchmarkOpen(b *testing.B) {
	caller := issue(b, kms.Trial(), alice)
	for name, count := range map[string]int{"busy": 1, "idle": 100} {
		rings, messages := make([]*keys.Keyring, count), make([][]byte, count)
		for i := range rings {
			rings[i] = issue(b, kms.Trial(), keys.Identity(fmt.Sprintf("sip:%s%d@example.org", name, i)))
			_, messages[i] = send(b, caller, now, rings[i].Owner())
		}
		turn := 0
		open := func(b *testing.B) {
			if _, err := rings[turn%count].OpenPCK(now, messages[turn%count], alice); err != nil {
				b.Fatal(err)
			}
			turn++
		}
		open(b)
		open(b)
		b.Run(name, func(b *testing.B) {
			for range loop(b) {
				open(b)
			}
		})
	}
}

func BenchmarkRefuseForgery(b *testing.B) {
	callee := issue(b, kms.Trial(), bob)
	_, message := send(b, issue(b, kms.Trial(), alice), now, bob)
	message[len(message)-100] ^= 1
	for range loop(b) {
		if _, err := callee.OpenPCK(now, message, alice); err == nil {
			b.Fatal("opened")
		}
	}
}

// BenchmarkIssue also reports the memory that a keyring of two periods holds on to.
func BenchmarkIssue(b *testing.B) {
	held := func() float64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return float64(stats.HeapAlloc)
	}
	rings := []*keys.Keyring{issue(b, kms.Trial(), alice)}
	before := held()
	for range loop(b) {
		rings = append(rings, issue(b, kms.Trial(), alice))
	}
	b.ReportMetric((held()-before)/float64(b.N), "B/keyring")
	runtime.KeepAlive(rings)
}

func BenchmarkParseKeyring(b *testing.B) {
	file := onePeriod(b)
	for range loop(b) {
		if _, err := keys.ParseKeyring(file); err != nil {
			b.Fatal(err)
		}
	}
}

// BenchmarkRSA2048Sign is a yardstick for the others: a TLS handshake may cost a server as much.
func BenchmarkRSA2048Sign(b *testing.B) {
	key, err := rsa.GenerateKey(rand.Reader, 2048)
	if err != nil {
		b.Fatal(err)
	}
	for range loop(b) {
		if _, err := rsa.SignPKCS1v15(nil, key, crypto.SHA256, make([]byte, 32)); err != nil {
			b.Fatal(err)
		}
	}
}
