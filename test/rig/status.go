package rig

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"

	"keyup/actors/partner"
	"keyup/config"
)

// The secrets of members that run outside dev mode.
const (
	clusterSecret = "a-cluster-secret-for-the-tests-and-nothing-else"
	adminToken    = "an-admin-token-for-the-tests-and-nothing-else"
)

func (m *Member) token() string {
	if m.spec.Namespace != "" {
		return adminToken
	}
	return "dev"
}

// Status is one node's view of its cluster, as /api/v1/cluster gives it.
type Status struct {
	Node   string       `json:"node"`
	Quorum bool         `json:"quorum"`
	Nodes  []NodeStatus `json:"nodes"`
}

// NodeStatus is a line of a [Status].
type NodeStatus struct {
	Name  string `json:"name"`
	Site  string `json:"site"`
	State string `json:"state"`
	Store string `json:"store"`
}

// Of returns a member's line, which is zero if there is none.
func (s Status) Of(m *Member) NodeStatus {
	for _, node := range s.Nodes {
		if node.Name == m.Name {
			return node
		}
	}
	return NodeStatus{}
}

// Voters counts the store's voters, living or dead.
func (s Status) Voters() (count int) {
	for _, node := range s.Nodes {
		if node.Store == "leader" || node.Store == "voter" {
			count++
		}
	}
	return count
}

// Serving counts the nodes that serve.
func (s Status) Serving() (count int) {
	for _, node := range s.Nodes {
		if node.State == "serving" {
			count++
		}
	}
	return count
}

func (s Status) servedBy(members []*Member) bool {
	for _, m := range members {
		if s.Of(m).State != "serving" {
			return false
		}
	}
	return s.Serving() == len(members)
}

// Status asks the member for its view of the cluster.
func (m *Member) Status() (status Status, err error) {
	page, err := m.request(http.MethodGet, "/api/v1/cluster")
	if err != nil {
		return status, err
	}
	return status, json.Unmarshal(page, &status)
}

// Drain has the member hand its work to the others, and waits until it has. The process stays.
func (m *Member) Drain() {
	m.t.Helper()
	if _, err := m.request(http.MethodPost, "/api/v1/cluster/nodes/"+m.Name+"/drain"); err != nil {
		m.t.Fatal(err)
	}
	Eventually(m.t, func() error {
		status, err := m.Status()
		if state := status.Of(m).State; err == nil && state != "drained" {
			return fmt.Errorf("%v is %s, not drained", m, state)
		}
		return err
	})
}

// Count returns the member's value of a series, such as [Calls].
func (m *Member) Count(series string) (int, error) {
	page, err := m.request(http.MethodGet, "/metrics")
	if err != nil {
		return 0, err
	}
	value, err := valueOf(string(page), series)
	return int(value), err
}

func (m *Member) request(method, path string) ([]byte, error) {
	request, err := http.NewRequest(method, "http://"+m.HTTP.String()+path, nil)
	if err != nil {
		return nil, err
	}
	request.Header.Set("Authorization", "Bearer "+m.token())
	client := http.Client{Transport: &http.Transport{DisableKeepAlives: true}, Timeout: Patience}
	response, err := client.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	page, err := io.ReadAll(response.Body)
	if err == nil && response.StatusCode/100 != 2 {
		err = fmt.Errorf("%v answers %s %s with %s: %s", m, method, path, response.Status, page)
	}
	return page, err
}

// Entry is a line of a member's log.
type Entry struct {
	Time    time.Time `json:"time"`
	Message string    `json:"msg"`
	Node    string    `json:"node"`
	Member  string    `json:"member"`
	// Of a refusal.
	Partner config.PartnerName `json:"partner"`
	Offence partner.Offence    `json:"offence"`
}

// Logged returns the lines of all the member's processes that have the given message.
func (m *Member) Logged(message string) []Entry { return entries(m.Log(), message) }

func entries(log, message string) (found []Entry) {
	for line := range strings.Lines(log) {
		var entry Entry
		if strings.Contains(line, message) && json.Unmarshal([]byte(line), &entry) == nil && entry.Message == message {
			found = append(found, entry)
		}
	}
	return found
}
