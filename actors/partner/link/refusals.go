package link

import (
	"log/slog"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"keyup/actors/partner"
	"keyup/actors/signalling/dialog"
	"keyup/config"
)

// Each kind of refusal is logged logBurst times, and then once in each logInterval.
const (
	logBurst    = 5
	logInterval = 10 * time.Second
)

// stranger stands for whoever is no partner.
const stranger config.PartnerName = ""

// Refusal is what refusals are counted by. A stranger's has no Partner.
type Refusal struct {
	Partner config.PartnerName
	Offence partner.Offence
}

// Refuse counts an offence, and logs it unless there have been many. A stranger's is from "".
func (l *Links) Refuse(from config.PartnerName, offence partner.Offence, detail string) {
	l.refusals.add(Refusal{from, offence}, 1, detail)
}

// Refusals returns the counts so far.
func (l *Links) Refusals() map[Refusal]uint64 {
	r := l.refusals
	r.mu.Lock()
	defer r.mu.Unlock()
	counts := make(map[Refusal]uint64, len(r.tallies))
	for refusal, t := range r.tallies {
		counts[refusal] = t.count
	}
	return counts
}

// refusals is safe for use by many goroutines.
type refusals struct {
	log *slog.Logger

	mu      sync.Mutex
	tallies map[Refusal]*tally
}

type tally struct {
	count, logged uint64 // Logged is the count as of the last line.
	detail        string // The latest.
	lines         *rate.Limiter
}

func newRefusals(log *slog.Logger) *refusals {
	return &refusals{log: log, tallies: map[Refusal]*tally{}}
}

func (r *refusals) add(refusal Refusal, n int, detail string) {
	r.mu.Lock()
	t := r.tallies[refusal]
	if t == nil {
		t = &tally{lines: rate.NewLimiter(rate.Every(logInterval), logBurst)}
		r.tallies[refusal] = t
	}
	t.count += uint64(n)
	t.detail = detail
	line := t.line(refusal, time.Now())
	r.mu.Unlock()
	r.write(line)
}

// flush logs the end of a flood, which no later refusal would.
func (r *refusals) flush(now time.Time) {
	var lines [][]any
	r.mu.Lock()
	for refusal, t := range r.tallies {
		lines = append(lines, t.line(refusal, now))
	}
	r.mu.Unlock()
	for _, line := range lines {
		r.write(line)
	}
}

// line returns what to log now, or nil.
func (t *tally) line(refusal Refusal, now time.Time) []any {
	if t.logged == t.count || !t.lines.AllowN(now, 1) {
		return nil
	}
	line := []any{"partner", refusal.Partner, "offence", refusal.Offence, "detail", dialog.Printable(t.detail)}
	if leftOut := t.count - t.logged - 1; leftOut > 0 {
		line = append(line, "left_out", leftOut)
	}
	t.logged, t.detail = t.count, ""
	return line
}

func (r *refusals) write(line []any) {
	if line != nil {
		r.log.Warn("refused a partner's request", line...)
	}
}
