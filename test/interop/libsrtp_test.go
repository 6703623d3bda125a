package interop

import (
	"bufio"
	"encoding/hex"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"keyup/media/keys"
	"keyup/test/tools"
)

// libsrtp is the path of testdata/srtp.c, built.
type libsrtp string

func buildLibsrtp(t *testing.T) libsrtp {
	t.Helper()
	if _, err := os.Stat("/usr/include/srtp2/srtp.h"); err != nil {
		tools.Unavailable(t, "libsrtp is not installed (Debian package libsrtp2-dev)")
	}
	program := filepath.Join(t.TempDir(), "srtp")
	build := exec.Command(tools.Need(t, "gcc", "gcc"), "-o", program, filepath.Join("testdata", "srtp.c"), "-lsrtp2")
	if output, err := build.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	return libsrtp(program)
}

// An srtpSession is libsrtp with one master key, and its own rollover counts and replay lists.
type srtpSession struct {
	t       *testing.T
	input   io.Writer
	results *bufio.Scanner
}

func (l libsrtp) session(t *testing.T, keying keys.Keying) *srtpSession {
	t.Helper()
	key := keying.Keys[0]
	command := exec.CommandContext(t.Context(), string(l), string(keying.Suite), hex.EncodeToString(key.KeyAndSalt), hex.EncodeToString(key.MKI))
	command.Stderr = os.Stderr
	input, _ := command.StdinPipe() // These fail only once it has started.
	output, _ := command.StdoutPipe()
	if err := command.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = command.Wait() }) // The test's context has ended, which kills it.
	return &srtpSession{t, input, bufio.NewScanner(output)}
}

// do carries out seal-rtp, open-rtp, seal-rtcp or open-rtcp, which must succeed.
func (s *srtpSession) do(operation string, packet []byte) []byte {
	s.t.Helper()
	fmt.Fprintf(s.input, "%s %x\n", operation, packet)
	answered := s.results.Scan()
	result, err := hex.DecodeString(s.results.Text())
	if !answered || err != nil {
		s.t.Fatalf("libsrtp cannot %s %x: %s", operation, packet, s.results.Text())
	}
	return result
}
