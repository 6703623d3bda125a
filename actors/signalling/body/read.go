package body

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/signalling/dialog"
)

// Read returns the body of a message, whose bytes SDP, Location, MIKEY and Other share.
// It has no key, and so refuses what is encrypted or signed.
// The text of an error is fit to show to the sender.
func Read(msg sip.Message) (Body, error) {
	return Protection{}.Read(msg)
}

// partsOf returns the parts that are neither empty nor themselves multipart.
func partsOf(msg sip.Message) ([]Part, error) {
	content := msg.Body()
	if len(bytes.TrimSpace(content)) == 0 {
		return nil, nil
	}
	if coding, _ := dialog.Value(msg, "Content-Encoding"); coding != "" && !strings.EqualFold(coding, "identity") {
		return nil, fmt.Errorf("%w: Content-Encoding %.40q", ErrUnsupportedType, coding)
	}
	contentType, _ := dialog.Value(msg, "Content-Type")
	whole := Part{ContentType: contentType, Content: content}
	switch mediaType := whole.MediaType(); {
	case mediaType == "":
		return nil, errors.New("the body has no Content-Type")
	case isMultipart(mediaType):
		s := splitter{parts: make([]Part, 0, 4)}
		err := splitMultipart(whole, s.add)
		return s.parts, err
	case slices.Contains(singleTypes, mediaType), mediaType == TypeLocation, mediaType == TypeMessage, mediaType == TypeFragment:
		return []Part{whole}, nil
	default:
		return nil, fmt.Errorf("%w: Content-Type %.80q", ErrUnsupportedType, mediaType)
	}
}

// singleTypes are those of which a body may have only one part.
var singleTypes = []string{TypeSDP, TypeInfo, TypeTargets, TypePresence, TypeSettings, TypeMIKEY}

func errTwoParts(mediaType string) error {
	return fmt.Errorf("the body has two %s parts", mediaType)
}

// splitter gathers the parts of a multipart body.
type splitter struct {
	parts []Part
	count int
}

func (s *splitter) add(part Part) error {
	switch s.count++; {
	case s.count > MaxParts:
		return fmt.Errorf("%w: more than %d parts", ErrTooLarge, MaxParts)
	case len(bytes.TrimSpace(part.Content)) == 0:
	case isMultipart(part.MediaType()):
		return splitMultipart(part, s.add)
	default:
		s.parts = append(s.parts, part)
	}
	return nil
}

// reader makes a body of its parts.
type reader struct {
	protection Protection
	body       Body
}

func (r *reader) add(part Part) (err error) {
	b, mediaType := &r.body, part.MediaType()
	b.Security.HasXML = b.Security.HasXML || isXML(mediaType)
	switch {
	case mediaType == TypeSDP && b.SDP == nil:
		b.SDP = part.Content
	case mediaType == TypeMIKEY && b.MIKEY == nil:
		b.MIKEY = part.Content
	case mediaType == TypeInfo && b.Info == nil:
		b.Info, err = readDocument(r, part, infoKind, readInfo)
	case mediaType == TypeTargets && b.Targets == nil:
		b.Targets, err = readDocument(r, part, targetsKind, readTargets)
	case mediaType == TypePresence && b.Presence == nil:
		b.Presence, err = readDocument(r, part, presenceKind, readPresence)
	case mediaType == TypeSettings && b.Settings == nil:
		b.Settings, err = readDocument(r, part, settingsKind, readSettings)
	case mediaType == TypeLocation: // Nothing about a location may fail a call, not even a second one.
		if b.Location == nil {
			b.Location = r.readLocation(part)
		}
	case mediaType == TypeSignatures:
	case slices.Contains(singleTypes, mediaType):
		return errTwoParts(mediaType)
	default:
		b.Other = append(b.Other, part)
	}
	return err
}

func readDocument[T *Info | *Presence | *Settings | targetList](r *reader, part Part, k kind, read func(root *element) (T, error)) (T, error) {
	d, err := r.open(part, k)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", k.name, err)
	}
	r.body.Security.Exposed = r.body.Security.Exposed || d.exposed
	value, err := read(d.root)
	if err == nil {
		return value, nil
	}
	if d.encrypted {
		err = withoutValues(err)
	}
	return nil, fmt.Errorf("%s: %w", k.name, err)
}

// open returns a document in clear, with encrypted and exposed as it came.
func (r *reader) open(part Part, k kind) (document, error) {
	d, err := readXML(part, k)
	if err != nil || !d.encrypted {
		return d, err
	}
	text, err := r.protection.decrypt(part)
	if err != nil {
		return d, fmt.Errorf("%w: %w", ErrEncrypted, err)
	}
	opened, err := readXML(Part{Content: text}, k)
	switch {
	case err != nil:
		return d, withoutValues(err)
	case opened.encrypted:
		return d, fmt.Errorf("%w: a value is encrypted twice", ErrEncrypted)
	}
	r.body.Security.Encrypted = true
	d.root, d.text = opened.root, text
	return d, nil
}

// withoutValues keeps what was encrypted out of an error, which goes back in clear.
// Otherwise anybody could have a token decrypted, by moving it to where a URI belongs.
func withoutValues(err error) error {
	if errors.Is(err, ErrTooLarge) {
		return err
	}
	if bad, ok := errors.AsType[*valueError](err); ok {
		return fmt.Errorf("%s: the value is not valid", bad.name)
	}
	return errors.New("the decrypted XML is not valid")
}

// valueError says which element or attribute has a bad value.
type valueError struct {
	name string
	err  error
}

func (e *valueError) Error() string { return e.name + ": " + e.err.Error() }
func (e *valueError) Unwrap() error { return e.err }
