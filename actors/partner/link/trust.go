package link

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"
	"time"

	"keyup/actors/partner"
	"keyup/config"
)

// trust is a partner's certificate settings, parsed. It never changes.
type trust struct {
	roots       *x509.CertPool
	certifiedAs string
	ours        *tls.Certificate // Nil if the settings are of no use.
}

func readTrust(p *config.Partner) trust {
	t := trust{roots: x509.NewCertPool(), certifiedAs: p.CertifiedAs}
	ours, err := tls.X509KeyPair([]byte(p.Certificate), p.Key.Bytes())
	if t.roots.AppendCertsFromPEM([]byte(p.Trust)) && err == nil {
		t.ours = &ours
	}
	return t
}

// bears takes no wildcard for a name (RFC 5922 §7.2).
func bears(certificate *x509.Certificate, name string) bool {
	return slices.ContainsFunc(certificate.DNSNames, func(borne string) bool { return strings.EqualFold(borne, name) })
}

// verify returns until when the certificates show their holder to be the partner, or why they do not.
func (t trust) verify(chain []*x509.Certificate) (expires time.Time, offence partner.Offence) {
	if len(chain) == 0 || len(chain) > maxChain || !bears(chain[0], t.certifiedAs) {
		return time.Time{}, partner.UnknownCertificate
	}
	options := x509.VerifyOptions{
		Roots: t.roots, Intermediates: x509.NewCertPool(),
		// One certificate serves both ends, and not every authority will say so.
		KeyUsages: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth, x509.ExtKeyUsageClientAuth},
	}
	for _, intermediate := range chain[1:] {
		options.Intermediates.AddCert(intermediate)
	}
	if paths, err := chain[0].Verify(options); err == nil {
		return slices.MinFunc(paths[0], func(a, b *x509.Certificate) int { return a.NotAfter.Compare(b.NotAfter) }).NotAfter, ""
	}
	// Anyone can make an expired certificate. It is the partner's only if it was once good.
	for _, options.CurrentTime = range []time.Time{chain[0].NotAfter, chain[0].NotBefore} {
		if _, err := chain[0].Verify(options); err == nil {
			return time.Time{}, partner.ExpiredCertificate
		}
	}
	return time.Time{}, partner.UnknownCertificate
}

// identify returns the partner, cut off or not, that the certificates are those
// of. If there is none it counts the offence, and returns nil.
func (l *Links) identify(link config.Link, chain []*x509.Certificate, source netip.AddrPort) (found *terms, expires time.Time) {
	refusal := Refusal{stranger, partner.UnknownCertificate}
	for _, p := range l.current.Load().all() {
		if p.link != link || found != nil && !found.revoked.Load() {
			continue
		}
		switch until, offence := p.trust.verify(chain); offence {
		case "":
			found, expires = p.terms, until
		case partner.ExpiredCertificate:
			refusal = Refusal{p.name, offence}
		default:
		}
	}
	if found == nil {
		l.refusals.add(refusal, 1, describe(chain, source))
	}
	return found, expires
}

func describe(chain []*x509.Certificate, source netip.AddrPort) string {
	if len(chain) == 0 {
		return fmt.Sprintf("%s showed no certificate", source)
	}
	return fmt.Sprintf("%s showed a certificate valid until %s for %.80q",
		source, chain[0].NotAfter.Format(time.RFC3339), strings.Join(chain[0].DNSNames, " "))
}

func baseTLS(link config.Link) *tls.Config {
	if link == config.LinkKeyup {
		return &tls.Config{MinVersion: tls.VersionTLS13, NextProtos: []string{"h2"}, SessionTicketsDisabled: true}
	}
	return &tls.Config{MinVersion: tls.VersionTLS12, SessionTicketsDisabled: true} // Not every vendor has 1.3.
}

var errNoPartner = errors.New("not a partner")

// serverTLS refuses within the handshake, so that the other end can say why. But
// the peer has proved its key only at the end: identify it again then.
func (l *Links) serverTLS(link config.Link) *tls.Config {
	return &tls.Config{GetConfigForClient: func(hello *tls.ClientHelloInfo) (*tls.Config, error) {
		source := remoteOf(hello.Conn)
		expected := l.current.Load().expecting(link, hello.ServerName, source)
		if expected == nil {
			l.Refuse(stranger, partner.UnknownCertificate, fmt.Sprintf("%s called, but no partner has a %s link", source, link))
			return nil, errNoPartner
		}
		c := baseTLS(link)
		c.Certificates, c.ClientAuth = []tls.Certificate{*expected.trust.ours}, tls.RequestClientCert
		c.VerifyConnection = func(state tls.ConnectionState) error {
			if found, _ := l.identify(link, state.PeerCertificates, source); found == nil {
				return errNoPartner
			}
			return nil
		}
		return c, nil
	}}
}

// expecting guesses who is calling, which decides only which certificate of ours it is shown.
func (r *roster) expecting(link config.Link, serverName string, source netip.AddrPort) *peer {
	return r.best(func(p *peer) int {
		switch {
		case p.link != link || p.trust.ours == nil:
			return 0
		case bears(p.trust.ours.Leaf, serverName):
			return 2 + atGateway + p.fit(source)
		}
		return 1 + p.fit(source)
	})
}

func (t *terms) clientTLS(verify func(chain []*x509.Certificate) error) *tls.Config {
	c := baseTLS(t.link)
	c.ServerName = t.trust.certifiedAs
	c.InsecureSkipVerify = true // In favour of verify, so that both directions have one rule.
	c.VerifyConnection = func(state tls.ConnectionState) error { return verify(state.PeerCertificates) }
	c.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return t.trust.ours, nil }
	return c
}

func remoteOf(conn net.Conn) netip.AddrPort {
	address := conn.RemoteAddr().(*net.TCPAddr).AddrPort()
	return netip.AddrPortFrom(address.Addr().Unmap(), address.Port())
}
