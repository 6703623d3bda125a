package api

import (
	"net/http"
	"strings"
	"time"
)

// A Change is a request for one, or for secrets, as the audit log has it.
type Change struct {
	Time time.Time `json:"time"`
	// By is the kind of token, or the signal or start-up that applied a file.
	By string `json:"by"`
	// From is the client's address.
	From string `json:"from,omitempty"`
	// Action is the name of the operation, and Subject its path.
	Action  string `json:"action"`
	Subject string `json:"subject"`
	// Detail says what was changed. It holds no secret.
	Detail string `json:"detail,omitempty"`
	// Refusal is why it was not done.
	Refusal string `json:"refusal,omitempty"`
	Unsure  bool   `json:"unsure,omitempty" doc:"It failed or was broken off, and so may have been done in spite of its refusal."`
}

const (
	// maxAuditText bounds each text of a change, in octets.
	maxAuditText = 2000
	// Of a read-only token's attempts, a burst is audited and then one in each pause. More would let it push the rest out of the log.
	attemptBurst = 100
	attemptPause = time.Minute
)

func (a *API) audit(r *Request, err error) {
	if !r.op.needsAdmin() || a.config.Audit == nil {
		return
	}
	if r.Rights != Admin && !a.attempts.Allow() {
		a.config.Log.Debug("a read-only token's attempt is not audited", "from", r.RemoteAddr, "action", r.op.Name)
		return
	}
	change := Change{Time: time.Now(), By: string(r.Rights), From: r.RemoteAddr, Action: r.op.Name, Subject: clip(r.URL.Path), Detail: clip(r.note)}
	if err != nil {
		change.Refusal, change.Unsure = clip(err.Error()), StatusOf(err) >= http.StatusInternalServerError
	}
	a.config.Audit(change)
}

func clip(text string) string {
	if len(text) > maxAuditText {
		return strings.ToValidUTF8(text[:maxAuditText], "") + "…"
	}
	return text
}
