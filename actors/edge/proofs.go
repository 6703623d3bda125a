package edge

import (
	"sync"

	"keyup/config/identity"
)

// The most tokens and CSKs that are being checked at once: in all, and of one login, so that it cannot shut the others out.
const maxProofs, maxProofsOfLogin = 256, maxContacts

// proofs counts those. Any goroutine may use it.
type proofs struct {
	mu      sync.Mutex
	total   int
	byLogin map[identity.ID]int
}

// begin reports whether there is room for another. If so, end must follow.
func (p *proofs) begin(login identity.ID) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.total == maxProofs || p.byLogin[login] == maxProofsOfLogin {
		return false
	}
	if p.byLogin == nil {
		p.byLogin = map[identity.ID]int{}
	}
	p.total++
	p.byLogin[login]++
	return true
}

func (p *proofs) end(login identity.ID) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.total--
	if p.byLogin[login]--; p.byLogin[login] == 0 {
		delete(p.byLogin, login)
	}
}
