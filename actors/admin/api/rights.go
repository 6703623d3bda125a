package api

import (
	"net/http"
	"strings"
	"time"
)

// Rights are what a token allows.
type Rights string

// The rights. A read-only token changes nothing, and sees no secret.
const (
	Admin    Rights = "admin"
	ReadOnly Rights = "read-only"
)

// Authorise returns the rights of a request's bearer token, or a refusal.
func (a *API) Authorise(r *http.Request) (Rights, error) {
	scheme, guess, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	guess = strings.TrimSpace(guess)
	switch admin, read := a.config.AdminToken, a.config.ReadToken; {
	case admin.IsZero() && read.IsZero():
		return "", Refusal(http.StatusForbidden, "the admin API is off, as this node has no token: set http.admin_token_file or KEYUP_HTTP_ADMIN_TOKEN, and restart it")
	case !strings.EqualFold(scheme, "Bearer"):
		return "", Refusal(http.StatusUnauthorized, `the token is missing: send the header "Authorization: Bearer TOKEN"`)
	case !admin.IsZero() && admin.Matches(guess):
		return Admin, nil
	case !read.IsZero() && read.Matches(guess):
		return ReadOnly, nil
	}
	return "", Refusal(http.StatusUnauthorized, "the token is wrong")
}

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
}

// maxAuditText bounds each text of a change, in octets.
const maxAuditText = 2000

func (a *API) audit(r *Request, err error) {
	if !r.op.needsAdmin() || a.config.Audit == nil {
		return
	}
	change := Change{Time: time.Now(), By: string(r.Rights), From: r.RemoteAddr, Action: r.op.Name, Subject: clip(r.URL.Path), Detail: clip(r.note)}
	if err != nil {
		change.Refusal = clip(err.Error())
	}
	a.config.Audit(change)
}

func clip(text string) string {
	if len(text) > maxAuditText {
		return strings.ToValidUTF8(text[:maxAuditText], "") + "…"
	}
	return text
}
