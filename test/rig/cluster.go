package rig

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"
)

// Cluster is several processes of the built binary, each on the default ports of
// an address of its own. They end with the test, which fails if one has crashed
// or an actor has panicked. Only the test's goroutine may use it.
type Cluster struct {
	// Members are in the order of their joining, running or not.
	Members []*Member

	t            testing.TB
	subnet       [3]byte
	provisioning string
}

// Spec says how a member differs from a node in dev mode on loopback.
type Spec struct {
	Flags []string // Later flags override earlier ones.
	Env   []string // As in KEYUP_LOG_LEVEL=debug.
	Data  string   // The default is a new directory.
	// Nice has the node give way to the test, whose radios would have processors of their own.
	Nice bool
	// Namespace names a network namespace to run in, outside dev mode, at Address.
	Namespace string
	Address   netip.Addr
}

// NewCluster returns a cluster with no members. The first to be added applies
// the provisioning file, at its first start only.
func NewCluster(t testing.TB, provisioning string) *Cluster {
	octet := func() byte { return byte(1 + rand.N(254)) }
	return &Cluster{t: t, subnet: [3]byte{127, octet(), octet()}, provisioning: provisioning}
}

// StartCluster returns a whole cluster of so many nodes, all with the same flags.
func StartCluster(t testing.TB, nodes int, provisioning string, flags ...string) *Cluster {
	t.Helper()
	c := NewCluster(t, provisioning)
	for range nodes {
		c.Add(Spec{Flags: flags})
	}
	c.AwaitWhole()
	return c
}

// Add starts a node that joins by the address of the first running member, and
// returns once it is ready.
func (c *Cluster) Add(spec Spec) *Member {
	c.t.Helper()
	m := c.Prepare(spec)
	m.Start()
	m.AwaitReady()
	return m
}

// Prepare is [Cluster.Add] up to, but without, [Member.Start].
func (c *Cluster) Prepare(spec Spec) *Member {
	c.t.Helper()
	number := len(c.Members) + 1
	spec.Address = cmp.Or(spec.Address, c.address(number))
	if spec.Data == "" {
		spec.Data = c.t.TempDir()
	}
	if running := c.Running(); len(running) > 0 {
		spec.Flags = append([]string{"--join", running[0].Address.String()}, spec.Flags...)
	}
	m := newMember(c.t, number, spec)
	if number == 1 && c.provisioning != "" {
		m.once = []string{"--provision", File(c.t, "users.yaml", c.provisioning)}
	}
	c.Members = append(c.Members, m)
	return m
}

func (c *Cluster) address(number int) netip.Addr {
	return netip.AddrFrom4([4]byte{c.subnet[0], c.subnet[1], c.subnet[2], byte(number)})
}

// Running returns the members whose process is there, and not frozen.
func (c *Cluster) Running() []*Member {
	return slices.DeleteFunc(slices.Clone(c.Members), func(m *Member) bool { return !m.Running() })
}

// AwaitWhole waits until each running member has a quorum, and sees just the
// running members serve. If they are three or more, three or more must vote.
func (c *Cluster) AwaitWhole() {
	c.t.Helper()
	Eventually(c.t, c.Whole)
}

// Whole says what [Cluster.AwaitWhole] would wait for, or returns nil.
func (c *Cluster) Whole() error {
	running := c.Running()
	for _, m := range running {
		status, err := m.Status()
		if err != nil {
			return err
		}
		if !status.Quorum || !status.servedBy(running) || len(running) >= 3 && status.Voters() < 3 {
			return fmt.Errorf("%v does not see a whole cluster of %d: %+v", m, len(running), status)
		}
	}
	return nil
}

// Leader waits for a running member to say that it leads the store.
func (c *Cluster) Leader() (leader *Member) {
	c.t.Helper()
	Eventually(c.t, func() error {
		for _, m := range c.Running() {
			if status, err := m.Status(); err == nil && status.Of(m).Store == "leader" {
				leader = m
				return nil
			}
		}
		return errors.New("no running member leads the store")
	})
	return leader
}

// Series of the metrics that count what a node holds.
const (
	Users  = `keyup_actors{kind="user"}`
	Calls  = `keyup_actors{kind="call"}`
	Legs   = `keyup_actors{kind="leg"}`
	Routes = `keyup_relay_routes`
)

// Holds returns an error unless the running members' values of a series add up to want.
func (c *Cluster) Holds(series string, want int) error {
	sum, each := 0, map[string]int{}
	for _, m := range c.Running() {
		count, err := m.Count(series)
		if err != nil {
			return err
		}
		sum, each[m.String()] = sum+count, count
	}
	if sum != want {
		return fmt.Errorf("%s adds up to %d, want %d: %v", series, sum, want, each)
	}
	return nil
}

// Carries returns an error unless the running members hold so many calls between
// them, and just the legs and routes that go with those.
func (c *Cluster) Carries(calls int) error {
	return errors.Join(c.Holds(Calls, calls), c.Holds(Legs, 2*calls), c.Holds(Routes, calls))
}

// AwaitStored waits until each running member finds so many calls in the store.
func (c *Cluster) AwaitStored(calls int) {
	c.t.Helper()
	for _, m := range c.Running() {
		Eventually(c.t, func() error {
			stored, err := m.Count("keyup_calls_stored")
			if err == nil && stored != calls {
				return fmt.Errorf("%v finds %d calls in the store, want %d", m, stored, calls)
			}
			return err
		})
	}
}

// AwaitCalls waits until [Cluster.Carries] agrees. With 0 it shows that nothing of any call is left.
func (c *Cluster) AwaitCalls(calls int) {
	c.t.Helper()
	Eventually(c.t, func() error { return c.Carries(calls) })
}
