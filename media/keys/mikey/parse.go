package mikey

import (
	"errors"
	"fmt"
)

// Signed is a message as it was received. Its slices point into the input.
type Signed struct {
	Message
	Covered   []byte // What the signature is over.
	Signature []byte
}

// Parse reads an I_MESSAGE, whose signature is then still to be checked. It
// skips extensions, certificates and identities of other roles.
func Parse(data []byte) (*Signed, error) {
	if len(data) > MaxSize {
		return nil, fmt.Errorf("mikey: the message is longer than %d octets", MaxSize)
	}
	r, m := &reader{rest: data}, &Signed{}
	next := m.readHeader(r)
	for r.err == nil && next != payloadSign {
		payload := next
		if payload == 0 {
			return nil, errors.New("mikey: the message is not signed")
		}
		next = r.number(1)
		m.readPayload(r, payload)
	}
	m.readSignature(r)
	switch {
	case r.err != nil:
		return nil, fmt.Errorf("mikey: %w", r.err)
	case m.Time.IsZero():
		return nil, errors.New("mikey: the message has no timestamp")
	case m.Rand == nil:
		return nil, errors.New("mikey: the message has no RAND")
	case m.SAKKE == nil:
		return nil, errors.New("mikey: the message has no SAKKE payload")
	}
	m.Covered = data[:len(data)-SignatureSize]
	return m, nil
}

func (m *Signed) readHeader(r *reader) (next uint64) {
	r.expect("the version", r.number(1), version)
	r.expect("the data type", r.number(1), dataTypeSAKKE)
	next = r.number(1)
	r.expect("the PRF", r.number(1)&0x7f, prfSHA256) // Without the V bit.
	m.KeyID = uint32(r.number(4))
	sessions := r.number(1)
	switch kind := r.number(1); kind {
	case mapEmpty:
	case mapSRTP:
		r.take(9 * sessions)
	case mapGeneric: // RFC 6043 §6.1.1.
		for range sessions {
			r.take(2)                  // The CS ID and the protocol.
			r.take(r.number(1) & 0x7f) // Policy numbers.
			r.sized(2)                 // Session data.
			r.sized(1)                 // The SPI.
		}
	default:
		r.fail(fmt.Errorf("unknown type %d of crypto session map", kind))
	}
	return next
}

func (m *Signed) readPayload(r *reader, payload uint64) {
	switch payload {
	case payloadTime:
		r.once("timestamp", !m.Time.IsZero())
		m.readTime(r)
	case payloadRand:
		r.once("RAND", m.Rand != nil)
		if m.Rand = r.sized(1); len(m.Rand) < MinRand {
			r.fail(fmt.Errorf("RAND has %d octets, fewer than %d", len(m.Rand), MinRand))
		}
	case payloadIDR:
		m.readIdentity(r)
	case payloadPolicy:
		readPolicy(r)
	case payloadSAKKE:
		r.once("SAKKE payload", m.SAKKE != nil)
		r.expect("the SAKKE parameter set", r.number(1), parameterSet)
		r.expect("the SAKKE ID scheme", r.number(1), idSchemeUID)
		m.SAKKE = r.sized(2)
	case payloadID, payloadCert, payloadExtension:
		r.take(1)
		r.sized(2)
	default: // Payloads have no common length field, so none can be skipped unknown.
		r.fail(fmt.Errorf("unknown payload type %d", payload))
	}
}

func (m *Signed) readTime(r *reader) {
	switch kind := r.number(1); kind {
	case timeUTC, timeNTP:
		m.Time = fromNTP(r.number(8))
	case timeUTC32:
		m.Time = fromNTP(r.number(4) << 32)
	default:
		r.fail(fmt.Errorf("a timestamp of type %d tells no time", kind))
	}
}

func (m *Signed) readIdentity(r *reader) {
	role := r.number(1)
	r.take(1) // The ID type.
	value := r.sized(2)
	text := func(field *string) {
		r.once("identity in one role", *field != "")
		*field = string(value)
	}
	hidden := func(field *[]byte) {
		r.once("identity in one role", len(*field) > 0)
		*field = value
	}
	switch role {
	case roleInitiator:
		text(&m.Initiator.URI)
	case roleResponder:
		text(&m.Responder.URI)
	case roleInitiatorKMS:
		text(&m.Initiator.KMS)
	case roleResponderKMS:
		text(&m.Responder.KMS)
	case roleHiddenInitiator:
		hidden(&m.Initiator.UID)
	case roleHiddenResponder:
		hidden(&m.Responder.UID)
	}
}

// profile is the SRTP policy of annex E.3, by parameter type (RFC 3830 §6.10.1, RFC 7714 §14.3).
var profile = map[uint64]struct {
	name  string
	value uint64
}{
	0:  {"the SRTP encryption algorithm", 6},
	1:  {"the SRTP key length", 16},
	4:  {"the SRTP salt length", 12},
	5:  {"the SRTP PRF", 0},
	6:  {"the SRTP key derivation rate", 0},
	20: {"the SRTP tag length", 16},
}

// readPolicy refuses a policy under which no packet could be decrypted.
func readPolicy(r *reader) {
	r.take(1) // The policy's number.
	const srtp = 0
	protocol := r.number(1)
	parameters := &reader{rest: r.sized(2)}
	for protocol == srtp && len(parameters.rest) > 0 {
		kind := parameters.number(1)
		value := parameters.number(parameters.number(1))
		if want, known := profile[kind]; known {
			parameters.expect(want.name, value, want.value)
		}
	}
	if parameters.err != nil {
		r.fail(parameters.err)
	}
}

func (m *Signed) readSignature(r *reader) {
	field := r.number(2)
	r.expect("the signature type", field>>12, signECCSI)
	// E.1.2 prints the length as 32, which is that of each number in the signature.
	if length := field & 0xfff; length != 32 {
		r.expect("the signature length", length, SignatureSize)
	}
	m.Signature = r.take(SignatureSize)
	if len(r.rest) > 0 {
		r.fail(fmt.Errorf("%d octets follow the signature", len(r.rest)))
	}
}

// reader keeps its first error, and from then on reads nothing.
type reader struct {
	rest []byte
	err  error
}

func (r *reader) fail(err error) {
	if r.err == nil {
		r.rest, r.err = nil, err
	}
}

func (r *reader) take(size uint64) []byte {
	if size > uint64(len(r.rest)) {
		r.fail(errors.New("the message is cut short"))
		return nil
	}
	taken := r.rest[:size:size]
	r.rest = r.rest[size:]
	return taken
}

func (r *reader) number(size uint64) (n uint64) {
	for _, octet := range r.take(size) {
		n = n<<8 | uint64(octet)
	}
	return n
}

// sized reads a length of the given size, and then that many octets.
func (r *reader) sized(size uint64) []byte { return r.take(r.number(size)) }

func (r *reader) expect(name string, got, want uint64) {
	if got != want {
		r.fail(fmt.Errorf("%s is %d, and only %d is supported", name, got, want))
	}
}

func (r *reader) once(name string, seen bool) {
	if seen {
		r.fail(fmt.Errorf("more than one %s", name))
	}
}
