package dialog

import (
	"github.com/emiago/sipgo/sip"

	"keyup/config/identity"
)

// URI returns an ID as a URI.
func URI(id identity.ID) sip.Uri {
	return parseURI(string(id))
}

// Identity returns the ID that a URI names, whatever its parameters.
func Identity(uri sip.Uri) (identity.ID, error) {
	uri.Password, uri.UriParams, uri.Headers, uri.HierarhicalSlashes = "", nil, nil, false
	return identity.Parse(uri.String())
}

// parseURI reads text that has been checked before. If it is faulty after all,
// the part before the fault is the best address there is.
func parseURI(text string) sip.Uri {
	var uri sip.Uri
	_ = sip.ParseUri(text, &uri)
	return uri
}
