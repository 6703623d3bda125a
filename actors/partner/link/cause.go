package link

import (
	"errors"
	"io"
	"net"
	"strings"
	"syscall"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"keyup/actors/signalling/dialog"
)

// Why a gateway is not up. A [GatewayState] may also give the system's own words, or a SIP status.
const (
	CauseUntried     = "not tried yet"
	CauseRefused     = "connection refused"
	CauseClosed      = "connection closed"
	CauseSilent      = "silent"
	CauseUnknown     = "its certificate is unknown"
	CauseExpired     = "its certificate has expired, or is not yet valid"
	CauseDistrusted  = "it does not accept our certificate"
	CauseNoTLS       = "it refuses the TLS handshake, and may not have us as a partner"
	CauseBadSettings = "our certificate settings for it cannot be read"
	CauseNoVersion   = "no common version"
	CauseGarbled     = "it does not follow the protocol"
	CauseForbidden   = "it has cut us off, or does not know us"
	CauseCutOff      = "cut off"
)

// cause is an error in an operator's words.
type cause string

func (c cause) Error() string { return string(c) }

func causeOf(err error) cause {
	if c, ok := errors.AsType[cause](err); ok {
		return c
	}
	failure, _ := errors.AsType[*net.OpError](err)
	switch {
	case errors.Is(err, syscall.ECONNREFUSED):
		return CauseRefused
	case status.Code(err) == codes.PermissionDenied:
		return CauseForbidden
	case failure != nil && failure.Op == "remote error": // A TLS alert, whose type is not exported.
		if strings.Contains(failure.Err.Error(), "certificate") {
			return CauseDistrusted
		}
		return CauseNoTLS
	case failure != nil && failure.Op == "dial":
		return cause(failure.Err.Error())
	case failure != nil, errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF), status.Code(err) == codes.Unavailable:
		return CauseClosed
	}
	return cause(dialog.Printable(err.Error()))
}
