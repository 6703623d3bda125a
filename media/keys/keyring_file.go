package keys

import (
	"fmt"
	"io"
	"time"

	"keyup/media/keys/eccsi"
	"keyup/media/keys/internal/keyfile"
	"keyup/media/keys/sakke"
)

// MaxFile is the most octets that a keyring or a certificate may have.
const MaxFile = keyfile.MaxSize

// Marshal gives the keyring's file, secrets included.
func (r *Keyring) Marshal() []byte {
	w := keyfile.NewWriter(keyfile.Keyring, "Secret: whoever has this file can sign as its owner, and open the owner's calls.")
	w.Words("owner", string(r.owner))
	for _, c := range r.trust {
		c.write(w)
	}
	for i, keys := range r.keys {
		ssk, pvt := keys.Signer.Reveal()
		w.Gap()
		w.Number("period", uint32(r.first)+uint32(i))
		w.Octets("rsk", keys.Receiver.Reveal())
		w.Octets("ssk", ssk)
		w.Octets("pvt", pvt)
	}
	return w.End()
}

// lastYear keeps the times of a file's periods from overflowing.
var lastYear = time.Date(9999, 1, 1, 0, 0, 0, 0, time.UTC)

// ReadKeyring is [ParseKeyring] for an open file, of which it reads no more than a keyring may have.
func ReadKeyring(file io.Reader) (*Keyring, error) {
	data, err := io.ReadAll(io.LimitReader(file, MaxFile+1))
	if err != nil {
		return nil, err
	}
	return ParseKeyring(data)
}

// ParseKeyring reads a keyring's file, in UTF-8 or UTF-16, and checks each key
// against the owner and the KMS. That takes a pairing for each key period.
func ParseKeyring(data []byte) (*Keyring, error) {
	file := keyfile.NewReader(keyfile.Keyring, data)
	owner := Identity(file.Word("owner"))
	certificates := []Certificate{readCertificate(file)}
	for file.At("kms") && len(certificates) < MaxCertificates {
		certificates = append(certificates, readCertificate(file))
	}
	if file.At("kms") {
		return nil, fmt.Errorf("more than %d KMS certificates", MaxCertificates)
	}
	if !file.OK() {
		return nil, file.End()
	}
	r, err := emptyKeyring(owner, certificates)
	if err != nil {
		return nil, err
	}
	for r.readPeriod(file); file.At("period"); {
		r.readPeriod(file)
	}
	if err := file.End(); err != nil {
		return nil, err
	}
	return r, nil
}

func (r *Keyring) readPeriod(file *keyfile.Reader) {
	period := Period(file.Number("period"))
	if len(r.keys) == 0 {
		r.first = period
	}
	switch next := r.first + Period(len(r.keys)); {
	case len(r.keys) == MaxPeriods:
		file.Check(fmt.Errorf("more than %d key periods", MaxPeriods))
	case period != next:
		file.Check(fmt.Errorf("period %d should come next, not %d", next, period))
	case period > r.home().Periods.At(lastYear):
		file.Check(fmt.Errorf("period %d begins after the year %d", period, lastYear.Year()))
	}
	var keys UserKeys
	var err error
	uid := r.home().UID(r.owner, period)
	keys.Receiver, err = sakke.ParseReceiverKey(r.home().Encryption, uid, file.Octets("rsk"))
	file.Check(err)
	keys.Signer, err = eccsi.ParseSigningKey(r.home().Signing, uid, file.Octets("ssk"), file.Octets("pvt"))
	file.Check(err)
	r.keys = append(r.keys, keys)
}

// Marshal gives the certificate's file.
func (c Certificate) Marshal() []byte {
	w := keyfile.NewWriter(keyfile.Certificate, "Public: give this file to partners.")
	c.write(w)
	return w.End()
}

// ParseCertificate reads a certificate's file, in UTF-8 or UTF-16.
func ParseCertificate(data []byte) (Certificate, error) {
	file := keyfile.NewReader(keyfile.Certificate, data)
	c := readCertificate(file)
	if err := file.End(); err != nil {
		return Certificate{}, err
	}
	return c, c.Check()
}

func (c Certificate) write(w *keyfile.Writer) {
	w.Gap()
	w.Words("kms", c.URI)
	w.Words("domains", c.Domains...)
	w.Number("period-length", c.Periods.Length)
	w.Number("period-offset", c.Periods.Offset)
	w.Octets("encryption-key", c.Encryption.Bytes())
	w.Octets("signing-key", c.Signing.Bytes())
}

func readCertificate(file *keyfile.Reader) Certificate {
	c := Certificate{URI: file.Word("kms"), Domains: file.Words("domains")}
	c.Periods = Periods{Length: file.Number("period-length"), Offset: file.Number("period-offset")}
	var err error
	c.Encryption, err = sakke.ParsePublicKey(file.Octets("encryption-key"))
	file.Check(err)
	c.Signing, err = eccsi.ParsePublicKey(file.Octets("signing-key"))
	file.Check(err)
	return c
}
