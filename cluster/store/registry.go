package store

import (
	"encoding/json"
	"errors"
	"maps"
	"net/netip"
	"sync"
)

// nodesTable holds a node record under the name of each node.
const nodesTable TableName = "store-nodes"

// nodeRecord is what a node tells the steward of itself.
type nodeRecord struct {
	Site   string         `json:"site"`
	URL    string         `json:"url"` // Of its peer port.
	Client netip.AddrPort `json:"client"`
	// Seat is the member whose data it holds whole, and Lost one whose data is gone.
	Seat memberID `json:"seat,omitempty"`
	Lost memberID `json:"lost,omitempty"`
	// Unfit says that its disk is too full for a voter, or has failed.
	Unfit bool `json:"unfit,omitempty"`
	// Retired is set by Remove, and holds until the node restarts.
	Retired bool `json:"retired,omitempty"`
}

func (r nodeRecord) encode() []byte {
	text, _ := json.Marshal(r) // Nothing in it can fail.
	return text
}

// decodeNode takes a record that cannot be read for an absent one, which its
// node then writes again.
func decodeNode(text []byte) (r nodeRecord) {
	if json.Unmarshal(text, &r) != nil {
		return nodeRecord{}
	}
	return r
}

// registry is the table of nodes, decoded. Any goroutine may use it.
type registry struct {
	table   *Table
	mu      sync.Mutex
	records map[string]nodeRecord
}

func (r *registry) follow(table *Table) {
	r.table = table
	table.Follow(func(name Key, text []byte) {
		r.mu.Lock()
		defer r.mu.Unlock()
		if r.records == nil {
			r.records = make(map[string]nodeRecord)
		}
		if r.records[string(name)] = decodeNode(text); text == nil {
			delete(r.records, string(name))
		}
	})
}

func (r *registry) get(name string) nodeRecord {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.records[name]
}

func (r *registry) all() map[string]nodeRecord {
	r.mu.Lock()
	defer r.mu.Unlock()
	return maps.Clone(r.records)
}

func (s *Store) ownRecord() nodeRecord {
	r := nodeRecord{Site: s.config.Site, URL: s.ports.url(), Client: s.ports.clientAddr, Unfit: s.unfit.Load() != nil}
	data := s.config.Data
	if srv := s.server.Load(); srv != nil && srv.caughtUp.Load() {
		r.Seat = srv.id()
	} else if seat := data.read().Seat; srv == nil && !data.hasData() {
		r.Lost, r.Unfit = seat, r.Unfit || lackOfRoom(data.path, VoterRoom) != ""
	}
	return r
}

// keepRegistered keeps the node's own record true.
func (s *Store) keepRegistered() {
	registered := false
	for alive := true; alive; alive = sleep(s.life, nil, s.timing.tick) {
		stored, _ := s.nodes.table.Get(Key(s.name))
		old, own := decodeNode(stored), s.ownRecord()
		if own.Retired = registered && old.Retired; own == old {
			registered = true
			continue
		}
		err := s.nodes.table.Swap(s.life, Key(s.name), stored, own.encode())
		if registered = registered || err == nil; err != nil && !errors.Is(err, ErrConflict) {
			sleep(s.life, s.route.Load().led.Done(), s.timing.election)
		}
	}
}
