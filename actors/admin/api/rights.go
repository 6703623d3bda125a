package api

import (
	"net/http"
	"strings"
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
