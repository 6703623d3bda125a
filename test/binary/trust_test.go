package binary

import (
	"crypto/tls"
	"io"
	"log"
	"net"
	"net/netip"
	"os/exec"
	"testing"
	"time"

	"github.com/hashicorp/memberlist"

	"keyup/cluster/trust"
	"keyup/cluster/trust/trusttest"
	"keyup/test/rig"
)

const (
	ourSecret   = "the-secret-of-our-cluster"
	otherSecret = "the-secret-of-another-cluster"
)

// wantTLS checks whether a member's actor and store ports talk to a client with the given certificates.
func wantTLS(t *testing.T, m *rig.Member, certificates []tls.Certificate, admitted bool) {
	t.Helper()
	for port, protocol := range map[uint16]string{7947: "h2", 7948: "http/1.1", 7949: "h2"} {
		conn := must(net.Dial("tcp", netip.AddrPortFrom(m.Address, port).String()))(t)
		client := tls.Client(conn, &tls.Config{InsecureSkipVerify: true, NextProtos: []string{protocol},
			// Go would otherwise keep back a certificate whose authority the server does not name.
			GetClientCertificate: func(*tls.CertificateRequestInfo) (*tls.Certificate, error) {
				return &append(certificates, tls.Certificate{})[0], nil
			}})
		// In TLS 1.3 a client learns of its refusal only when it reads.
		if answered, err := answers(client, protocol); answered != admitted {
			t.Errorf("port %d: answered is %v, want %v: %v", port, answered, admitted, err)
		}
	}
}

func answers(conn net.Conn, protocol string) (bool, error) {
	defer conn.Close()
	_ = conn.SetDeadline(time.Now().Add(rig.Patience)) // A read reports the same fault.
	greeting := "GET /version HTTP/1.0\r\n\r\n"
	if protocol == "h2" {
		greeting = "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n"
	}
	if _, err := io.WriteString(conn, greeting); err != nil {
		return false, err
	}
	n, err := conn.Read(make([]byte, 1))
	return n > 0, err
}

func certificatesOf(t *testing.T, secret string, own *trust.Files) []tls.Certificate {
	t.Helper()
	return must(trust.New([]byte(secret), own))(t).TLS().Certificates
}

// wantNoGossip has a bare memberlist, with the given key or none, ask a member for the others.
func wantNoGossip(t *testing.T, m *rig.Member, key []byte) {
	t.Helper()
	settings := memberlist.DefaultLocalConfig()
	settings.Name, settings.BindAddr, settings.BindPort = "stranger", "127.0.0.1", 0
	settings.SecretKey, settings.Logger = key, log.New(io.Discard, "", 0)
	list := must(memberlist.Create(settings))(t)
	defer list.Shutdown() //nolint:errcheck // It always returns nil.
	if _, err := list.Join([]string{m.Address.String() + ":7946"}); err == nil || list.NumMembers() != 1 {
		t.Errorf("a stranger sees %v: %v", list.Members(), err)
	}
}

func TestANodeWithoutTheSecretGetsNothing(t *testing.T) {
	c := rig.NewCluster(t, handsetUsers)
	member := c.Add(rig.Spec{Env: []string{"KEYUP_CLUSTER_SECRET=" + ourSecret}})

	keyup(t, onAnyPorts(t.TempDir(), "--dev=false", "--bind", "127.0.0.1", "--domain", "example.org", "--join", member.Address.String())...).
		exits(1).says("join needs the cluster's secret")
	wantNoGossip(t, member, nil)
	wantTLS(t, member, nil, false)

	wantNoGossip(t, member, must(trust.New([]byte(otherSecret), nil))(t).GossipKey())
	wantTLS(t, member, certificatesOf(t, otherSecret, nil), false)
	stranger := c.Prepare(rig.Spec{Env: []string{"KEYUP_CLUSTER_SECRET=" + otherSecret}})
	stranger.Start()
	exit := stranger.AwaitExit()
	outcome{t, stranger.Log(), exit}.exits(1).says("cannot join the cluster.*does not have the same secret")
	if status := must(member.Status())(t); len(status.Nodes) != 1 {
		t.Errorf("the stranger is in %+v", status)
	}

	wantTLS(t, member, certificatesOf(t, ourSecret, nil), true)
	friend := c.Add(rig.Spec{Env: []string{"KEYUP_CLUSTER_SECRET_FILE=" + rig.File(t, "secret", "\uFEFF"+ourSecret+"\r\n")}})
	awaitStatus(t, member, row(friend, "serving", "client"))
}

func TestTheOperatorsOwnCertificates(t *testing.T) {
	ca, c := trusttest.NewAuthority(t), rig.NewCluster(t, handsetUsers)
	// The first address is the rig's own choice, and its neighbours are as free.
	address := rig.NewCluster(t, "").Prepare(rig.Spec{}).Address
	for range 3 {
		c.Add(rig.Spec{Address: address, Env: append(variables("CLUSTER", ca.Issue(address.String())), "KEYUP_CLUSTER_SECRET="+ourSecret)})
		address = address.Next()
	}
	c.AwaitWhole()
	forwardBob(t, c.Members[0])
	bobIsForwarded(t, c.Members[1], c.Members[2])

	ours, theirs := ca.Issue(address.String()), trusttest.NewAuthority(t).Issue(address.String())
	wantTLS(t, c.Members[0], certificatesOf(t, ourSecret, &ours), true)
	wantTLS(t, c.Members[0], certificatesOf(t, ourSecret, &theirs), false)
	wantTLS(t, c.Members[0], certificatesOf(t, ourSecret, nil), false)

	command := exec.CommandContext(rig.Context(t), rig.Binary(t), onAnyPorts(t.TempDir())...)
	command.Env = variables("CLUSTER", ours)
	run(t, command).exits(1).says("certificate must have its address 127.0.0.1")
}

// variables gives files to a section of a node's settings: CLUSTER or STORE.
func variables(section string, files trust.Files) []string {
	prefix := "KEYUP_" + section + "_TLS_"
	return []string{prefix + "CERT=" + files.Cert, prefix + "KEY=" + files.Key, prefix + "CA=" + files.CA}
}
