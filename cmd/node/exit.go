package main

import (
	"crypto/x509"
	"errors"
	"net"
	"net/http"

	"keyup/actors/admin/api"
)

// The exit statuses.
const (
	exitFailure = 1
	exitUsage   = 2
	// The rest are for commands that call the API.
	exitNotFound    = 3
	exitConflict    = 4
	exitNotAllowed  = 5
	exitUnavailable = 6
)

// misuse is a mistake on the command line that the parser cannot see.
type misuse struct{ error }

func (m misuse) Unwrap() error { return m.error }

func exitStatus(err error) int {
	if _, ok := errors.AsType[misuse](err); ok {
		return exitUsage
	}
	if errors.Is(err, api.ErrNoAnswer) {
		return exitUnavailable
	}
	switch api.StatusOf(err) {
	case http.StatusNotFound:
		return exitNotFound
	case http.StatusConflict, http.StatusPreconditionFailed:
		return exitConflict
	case http.StatusUnauthorized, http.StatusForbidden:
		return exitNotAllowed
	case http.StatusTooManyRequests, http.StatusBadGateway, http.StatusServiceUnavailable, http.StatusGatewayTimeout:
		return exitUnavailable
	}
	return exitFailure
}

// hintFor names the flag that may get a request through.
func hintFor(err error) string {
	if !errors.Is(err, api.ErrNoAnswer) {
		return ""
	}
	if _, ok := errors.AsType[x509.UnknownAuthorityError](err); ok {
		return "; name those who signed its certificate with --tls-ca"
	}
	if _, ok := errors.AsType[*net.OpError](err); ok {
		return "; name a node that is running with --server"
	}
	return ""
}
