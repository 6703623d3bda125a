// Package refusal is how the edge and the radio turn a SIP request down.
package refusal

import (
	"errors"
	"regexp"
	"slices"
	"strings"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/signalling/body"
	"keyup/actors/signalling/dialog"
	"keyup/actors/signalling/stack"
	"keyup/media/sdp"
)

// Response is a final response other than success.
type Response struct {
	Status  int
	Warning dialog.Warning
	Header  sip.Header // May be nil.
	// Challenges are the headers of a 401 or 407.
	Challenges []sip.Header
	Info       *body.Info // May be nil.
	// Protection is that of Info.
	Protection body.Protection
}

func (r Response) Error() string { return r.Warning.Text }

// Because returns a refusal with its reason. The warning code may be 0.
func Because(status, code int, text string) Response {
	return Response{Status: status, Warning: dialog.Warning{Code: code, Text: dialog.Printable(text)}}
}

// excerpt matches what an error quotes, even if that has been cut short.
var excerpt = regexp.MustCompile(`"(\\.|[^"\\])*("|\\?$)`)

// WithoutExcerpts returns a reason as others than the request's sender may read it. What it quotes could be a key.
func WithoutExcerpts(reason string) string { return excerpt.ReplaceAllLiteralString(reason, "(text)") }

// Declined is the refusal of a user who will not take a call (TS 24.379 table 4.4.2-2).
var Declined = Because(sip.StatusTemporarilyUnavailable, 110, "user declined the call invitation")

// For takes any error that it does not know for a malformed request.
func For(err error) Response {
	if r, ok := errors.AsType[Response](err); ok {
		return r
	}
	r := Because(sip.StatusBadRequest, 0, err.Error())
	switch {
	case errors.Is(err, body.ErrUnsupportedType):
		r.Status, r.Header = sip.StatusUnsupportedMediaType, sip.NewHeader("Accept", body.Accept)
	case errors.Is(err, body.ErrTooLarge):
		r.Status = sip.StatusRequestEntityTooLarge
	case errors.Is(err, body.ErrIntegrity):
		r = Because(sip.StatusForbidden, 139, "integrity protection check failed")
	case errors.Is(err, body.ErrEncrypted):
		r = Because(sip.StatusForbidden, 140, "unable to decrypt XML content")
	case errors.Is(err, sdp.ErrUnacceptable):
		r.Status = sip.StatusNotAcceptableHere
	}
	return r
}

// OfExtensions refuses a request that requires any but the supported option tags
// (RFC 3261 §8.2.2.3), and otherwise returns nil.
func OfExtensions(req sip.Message, supported ...string) error {
	unsupported := slices.DeleteFunc(dialog.Options(req, "Require"), func(tag string) bool {
		return slices.Contains(supported, strings.ToLower(tag))
	})
	if len(unsupported) == 0 {
		return nil
	}
	return Response{Status: sip.StatusBadExtension, Header: sip.NewHeader("Unsupported", dialog.Printable(strings.Join(unsupported, ", ")))}
}

// To returns the refusal as the response to a request. The warning names host as its author.
func (r Response) To(req *stack.Request, host string) *sip.Response {
	res := req.Response(r.Status, "")
	if r.Warning.Text != "" {
		res.AppendHeader(r.Warning.Header(host))
	}
	if r.Header != nil {
		res.AppendHeader(r.Header)
	}
	for _, challenge := range r.Challenges {
		res.AppendHeader(challenge)
	}
	if r.Info != nil {
		r.Protection.Write(body.Body{Info: r.Info}, res)
	}
	return res
}
