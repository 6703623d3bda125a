package api

import (
	"crypto/sha256"
	"fmt"
	"net/http"
	"strings"
)

// An ETag names one version of a resource, with its quotes (RFC 9110 §8.8.3). The empty one stands for no resource.
type ETag string

// TagOf returns the tag of a resource that is stored as these octets. It is the same on every node.
func TagOf(stored []byte) ETag {
	sum := sha256.Sum256(stored)
	return ETag(fmt.Sprintf(`"%x"`, sum[:12]))
}

// In reports whether an If-Match or If-None-Match header names the tag. It forgives missing quotes.
func (t ETag) In(header string) bool {
	for listed := range strings.SplitSeq(header, ",") {
		listed = strings.TrimPrefix(strings.TrimSpace(listed), "W/")
		if t != "" && (listed == "*" || strings.Trim(listed, `"`) == strings.Trim(string(t), `"`)) {
			return true
		}
	}
	return false
}

// Tag gives the answer its ETag.
func (r *Request) Tag(tag ETag) { r.answer.Set("ETag", string(tag)) }

// Expect refuses a change if the client's If-Match or If-None-Match does not hold for the
// resource as it is now. Call it where no other change can come between it and the write.
func (r *Request) Expect(current ETag) error {
	switch match := r.Header.Get("If-Match"); {
	case match != "" && !current.In(match):
		return Refusal(http.StatusPreconditionFailed, "it has been changed or removed since you read it: read it again, and repeat your change")
	case current.In(r.Header.Get("If-None-Match")):
		return Refusal(http.StatusPreconditionFailed, "it exists already")
	}
	return nil
}
