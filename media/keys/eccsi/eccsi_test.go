package eccsi

import (
	"bytes"
	"encoding/hex"
	"errors"
	"slices"
	"testing"

	"filippo.io/bigmod"
)

// The example of RFC 6507 appendix A.
var (
	rfcID      = []byte("2011-02\x00tel:+447700900123\x00")
	rfcMessage = []byte("message\x00")
	rfcKPAK    = octets("04" + "50D4670BDE75244F28D2838A0D25558A7A72686D4522D4C8273FB6442AEBFA93" +
		"DBDD37551AFD263B5DFD617F3960C65A8C298850FF99F20366DCE7D4367217F4")
	rfcPVT = octets("04" + "758A142779BE89E829E71984CB40EF758CC4AD775FC5B9A3E1C8ED52F6FA36D9" +
		"A79D247692F4EDA3A6BDAB77D6AA6474A464AE4934663C5265BA7018BA091F79")
	rfcHS        = octets("490F3FEBBC1C902F6289723D7F8CBF79DB88930849D19F38F0295B5C276C14D1")
	rfcSSK       = octets("23F374AE1F4033F3E9DBDDAAEF20F4CF0B86BBD5A138A5AE9E7E006B34489A0D")
	rfcSignature = slices.Concat(octets("269D4C8FDEB66A74E4EF8C0D5DCC597DDFE6029C2AFFC4936008CD2CC1045D81"+
		"E09B528D0EF8D6DF1AA3ECBF80110CFCEC9FC68252CEBB679F4134846940CCFD"), rfcPVT)
)

func octets(digits string) []byte {
	data, err := hex.DecodeString(digits)
	if err != nil {
		panic(err)
	}
	return data
}

func number(digits string) *bigmod.Nat { return reduce(octets(digits)) }

func rfcPublic(t *testing.T) *PublicKey {
	t.Helper()
	public, err := ParsePublicKey(rfcKPAK)
	if err != nil {
		t.Fatal(err)
	}
	return public
}

func TestRFC6507Issue(t *testing.T) {
	master := newMasterKey(number("012345"))
	key, ok := master.issue(rfcID, number("023456"))
	ssk, pvt := key.Reveal()
	if !ok || !bytes.Equal(master.Public().Bytes(), rfcKPAK) || !bytes.Equal(pvt, rfcPVT) || !bytes.Equal(key.hs, rfcHS) || !bytes.Equal(ssk, rfcSSK) {
		t.Errorf("KPAK %X\nPVT %X\nHS %X\nSSK %X", master.Public().Bytes(), pvt, key.hs, ssk)
	}
}

func TestRFC6507Signature(t *testing.T) {
	key, err := ParseSigningKey(rfcPublic(t), rfcID, rfcSSK, rfcPVT)
	if err != nil {
		t.Fatal(err)
	}
	if got, _ := key.sign(rfcMessage, number("034567")); !bytes.Equal(got, rfcSignature) {
		t.Errorf("signature %X", got)
	}
	if err := rfcPublic(t).Verify(rfcID, rfcMessage, rfcSignature); err != nil {
		t.Error(err)
	}
}

func TestVerifyRefuses(t *testing.T) {
	public := rfcPublic(t)
	refuses := func(what string, public *PublicKey, id, message, signature []byte) {
		if err := public.Verify(id, message, signature); !errors.Is(err, ErrSignature) {
			t.Errorf("%s: %v", what, err)
		}
	}
	for i := range rfcSignature {
		changed := bytes.Clone(rfcSignature)
		changed[i] ^= 1
		refuses("a changed signature", public, rfcID, rfcMessage, changed)
		refuses("a short signature", public, rfcID, rfcMessage, rfcSignature[:i])
	}
	refuses("r and s of zero", public, rfcID, rfcMessage, append(make([]byte, 2*scalarSize), rfcPVT...))
	refuses("another message", public, rfcID, []byte("massage\x00"), rfcSignature)
	refuses("another signer", public, []byte("another"), rfcMessage, rfcSignature)
	refuses("another KMS", DeriveMasterKey([]byte("seed")).Public(), rfcID, rfcMessage, rfcSignature)
}

func TestKeysAreChecked(t *testing.T) {
	if _, err := ParseSigningKey(rfcPublic(t), []byte("another"), rfcSSK, rfcPVT); err == nil {
		t.Error("the SSK is accepted for another identifier")
	}
	if _, err := ParsePublicKey([]byte{0}); err == nil {
		t.Error("the point at infinity is accepted as a KPAK")
	}
}

// Two signatures with one j, or two keys with one v, would give away the secret behind them.
func TestNoEphemeralValueRepeats(t *testing.T) {
	master := DeriveMasterKey([]byte("seed"))
	key := master.Issue(rfcID)
	if bytes.Equal(key.pvt, master.Issue([]byte("another")).pvt) {
		t.Error("two identifiers have one PVT")
	}
	first, second := key.Sign(rfcMessage), key.Sign(rfcMessage)
	if bytes.Equal(first[:scalarSize], second[:scalarSize]) {
		t.Error("two signatures have one r")
	}
	if err := master.Public().Verify(rfcID, rfcMessage, second); err != nil {
		t.Error(err)
	}
}
