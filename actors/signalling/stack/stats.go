package stack

// Stats counts what a stack has turned away since it began to listen.
type Stats struct {
	MalformedAnswered      uint64 // Requests that got 400, 416 or 505.
	MalformedDropped       uint64 // Responses, ACKs, and what had no Via to answer to.
	Oversized              uint64 // Messages past a limit on size, answered or not.
	Stray                  uint64 // Responses, ACKs and CANCELs of no transaction.
	Overloaded             uint64 // Requests that got 503 for MaxTransactions.
	RefusedConnections     uint64 // Those past MaxConnections.
	RefusedHostConnections uint64 // Those past MaxHostConnections.
	OverRate               uint64 // Requests that got 503 for MaxRate.
	StalledConnections     uint64 // Those closed for a timeout or a full write queue.
	FailedDials            uint64 // Of standing flows.
	Unsent                 uint64 // Our messages that were too large, or that no socket took.
}

// Stats returns the counts so far.
func (s *Stack) Stats() Stats {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.stats
}

// count adds one to a field of s.stats.
func (s *Stack) count(counter *uint64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	*counter++
}

// Transactions returns the number of transactions, ours and the peers'. One may
// last 64·T1 beyond its final response.
func (s *Stack) Transactions() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.servers) + len(s.clients)
}

// Pending returns the number of our requests that await their final response.
func (s *Stack) Pending() int {
	return int(s.pending.Load())
}

// Connections returns the number of open connections.
func (s *Stack) Connections() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.connections)
}
