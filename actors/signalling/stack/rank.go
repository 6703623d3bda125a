package stack

import "github.com/emiago/sipgo/sip"

// Rank says which reserve a request may draw on when there is no room for an
// ordinary one. Each has its own, so that a flood of one rank starves no other.
type Rank uint8

// The ranks.
const (
	Ordinary  Rank = iota // It has no reserve.
	Support               // Calls depend on it: a login, or a request to forward or transfer.
	Emergency             // It claims to be an emergency call.
	InDialog              // It belongs to a dialog that exists.
	ranks
)

func (r Rank) String() string { return [ranks]string{"ordinary", "support", "emergency", "dialog"}[r] }

// Ranker is a [Handler] that tells requests apart. Those of any other are all [Ordinary].
type Ranker interface {
	// Rank is called by the socket readers before anything is spent on a request. It must be quick.
	Rank(*sip.Request) Rank
}

// Reserve returns the size of the reserve that stands beside a limit.
func (r Rank) Reserve(limit int) int {
	switch r {
	case Ordinary:
		return 0
	case InDialog:
		return 1 + limit/2
	default:
		return 1 + limit/10
	}
}

// takeSeat finds a transaction room among the ordinary, or else in its reserve. The caller holds mu.
func (s *Stack) takeSeat(req *Request) bool {
	seat, limit := Ordinary, s.config.MaxTransactions
	if s.seated[Ordinary] >= limit {
		seat, limit = req.Rank, req.Rank.Reserve(limit)
	}
	if s.seated[seat] >= limit {
		return false
	}
	s.seated[seat]++
	req.transaction.seat, req.Spared = seat, req.Spared || seat != Ordinary
	return true
}
