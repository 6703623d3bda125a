package wiring

import (
	"bytes"
	"crypto/sha256"
	"crypto/tls"
	"encoding/pem"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

// certificateCheck is how often the files are read. Their content counts, not their
// time, so it makes no difference whether they are rewritten, renamed or linked anew.
const certificateCheck = time.Second

// certificate is the node's for SIP or for HTTP. Each handshake takes the current one, and no
// connection that is open notices a change. Any goroutine may use it.
type certificate struct {
	section           string // Of the settings that name the files.
	certFile, keyFile string // Empty for one that never changes.
	log               *slog.Logger
	current           atomic.Pointer[tls.Certificate]
	failures          atomic.Uint64

	mu    sync.Mutex
	tried [sha256.Size]byte // Of the files when last read, so that each fault is logged once.
}

func (c *certificate) expires() time.Time { return c.current.Load().Leaf.NotAfter }

// read returns nil, and no error, if the files are as they were and again is not set.
func (c *certificate) read(again bool) (*tls.Certificate, error) {
	chain, chainErr := os.ReadFile(c.certFile)
	key, keyErr := os.ReadFile(c.keyFile)
	digest := sha256.Sum256(slices.Concat(chain, []byte{0}, key))
	if digest == c.tried && !again {
		return nil, nil
	}
	c.tried = digest
	err := errors.Join(chainErr, keyErr, checkWhole(chain))
	var pair tls.Certificate
	if err == nil {
		pair, err = tls.X509KeyPair(chain, key)
	}
	if err != nil {
		return nil, fmt.Errorf("cannot use %s.tls_cert and %[1]s.tls_key: %w", c.section, err)
	}
	return &pair, nil
}

// checkWhole finds a chain that breaks off, of which package tls would use the beginning.
func checkWhole(chain []byte) error {
	block, rest := pem.Decode(chain)
	for block != nil {
		block, rest = pem.Decode(rest)
	}
	if bytes.Contains(rest, []byte("-----")) {
		return errors.New("the last certificate is cut short")
	}
	return nil
}

// reload keeps the certificate in use unless the files hold a good one.
func (c *certificate) reload(again bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	pair, err := c.read(again)
	if pair != nil && time.Now().After(pair.Leaf.NotAfter) {
		err = fmt.Errorf("the one in %s.tls_cert expired at %s", c.section, pair.Leaf.NotAfter.Format(time.RFC3339))
	}
	switch {
	case err != nil:
		c.failures.Add(1)
		c.log.Error("the former TLS certificate stays in use", "error", err)
	case pair != nil:
		c.current.Store(pair)
		c.log.Info("TLS certificate loaded", "file", c.certFile, "expires", c.expires())
	}
}

// follow reloads the files whenever they change, until stop is called.
func (c *certificate) follow() (stop func() error) {
	stopped := make(chan struct{})
	var following sync.WaitGroup
	following.Go(func() {
		for checks := time.Tick(certificateCheck); ; {
			select {
			case <-checks:
				c.reload(false)
			case <-stopped:
				return
			}
		}
	})
	return func() error {
		close(stopped)
		following.Wait()
		return nil
	}
}

// serving returns the settings of a port that shows the certificate.
func (c *certificate) serving() *tls.Config {
	return &tls.Config{MinVersion: tls.VersionTLS12, GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return c.current.Load(), nil }}
}

// ReloadCertificate reads the files of the SIP and HTTP certificates again, if they are set, and logs the outcome.
func (n *Node) ReloadCertificate() {
	for _, c := range []*certificate{n.certificate, n.httpCertificate} {
		if c != nil && c.certFile != "" {
			c.reload(true)
		}
	}
}
