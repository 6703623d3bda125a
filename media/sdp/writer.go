package sdp

import "bytes"

// Writer writes one end's descriptions through a session, and raises the version
// when they change (RFC 3264 §8). One goroutine at a time may use it.
type Writer struct {
	Origin Origin
	last   []byte
}

// Last returns the description that was last written.
func (w *Writer) Last() []byte { return w.last }

// Offer is [Description.Offer] for the session's first description.
func (w *Writer) Offer(d Description) []byte {
	w.last = d.Offer(w.Origin)
	return w.last
}

// Answer is [Description.Answer] for an answer, or for any later offer.
func (w *Writer) Answer(d, theirs Description) []byte {
	text := d.Answer(theirs, w.Origin)
	if w.last != nil && !bytes.Equal(text, w.last) {
		w.Origin.Version++
		text = d.Answer(theirs, w.Origin)
	}
	w.last = text
	return text
}
