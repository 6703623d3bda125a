package sdp

import (
	"cmp"
	"encoding/base64"
	"errors"
	"fmt"
	"math/big"
	"slices"
	"strconv"
	"strings"

	pion "github.com/pion/sdp/v3"

	"keyup/media/keys"
)

// MaxCryptos is how many usable a=crypto lines of a stream are kept. The rest are passed over.
const MaxCryptos = 16

// Crypto is an a=crypto line (RFC 4568 §9): what its writer sends with.
type Crypto struct {
	// Tag pairs an answer's line with the offer's.
	Tag uint32
	keys.Keying
}

// readCryptos returns the lines that we could use, and why the first of the others will not do.
// No error of this file quotes the line.
func readCryptos(attributes []pion.Attribute) (usable []Crypto, fault error) {
	for _, attribute := range attributes {
		if attribute.Key != "crypto" || len(usable) == MaxCryptos {
			continue
		}
		crypto, err := readCrypto(strings.Fields(attribute.Value))
		if fault = cmp.Or(fault, err); err == nil {
			usable = append(usable, crypto)
		}
	}
	return usable, fault
}

func readCrypto(fields []string) (Crypto, error) {
	if len(fields) < 3 {
		return Crypto{}, errors.New("it needs a tag, a suite and a key")
	}
	tag, err := strconv.ParseUint(fields[0], 10, 32)
	if err != nil {
		return Crypto{}, errors.New("its tag is not a number")
	}
	if slices.ContainsFunc(fields[3:], changesProtection) {
		return Crypto{}, errors.New("it has a session parameter that is not supported")
	}
	crypto := Crypto{Tag: uint32(tag), Keying: keys.Keying{Suite: keys.Suite(strings.ToUpper(fields[1]))}}
	for parameter := range strings.SplitSeq(fields[2], ";") {
		key, err := readInlineKey(parameter)
		if err != nil {
			return Crypto{}, err
		}
		crypto.Keys = append(crypto.Keys, key)
	}
	return crypto, crypto.Check()
}

// changesProtection is true of a session parameter that turns encryption off, derives keys anew,
// or is unknown and not marked as optional (§6.3).
func changesProtection(parameter string) bool {
	parameter = strings.ToUpper(parameter)
	return !strings.HasPrefix(parameter, "-") && !strings.HasPrefix(parameter, "WSH=") && parameter != "FEC_ORDER=FEC_SRTP"
}

// readInlineKey reads "inline:<key and salt>[|<lifetime>][|<MKI>:<length>]" (§6.1). To keep
// within the lifetime is its sender's task.
func readInlineKey(parameter string) (key keys.MasterKey, err error) {
	method, rest, _ := strings.Cut(parameter, ":")
	parts := strings.Split(rest, "|")
	if key.KeyAndSalt, err = base64.RawStdEncoding.DecodeString(strings.TrimRight(parts[0], "=")); err != nil || !strings.EqualFold(method, "inline") {
		return key, errors.New("its key is not inline, in base64")
	}
	parts = parts[1:]
	if len(parts) > 0 && !strings.Contains(parts[0], ":") {
		if _, err := strconv.ParseUint(strings.TrimPrefix(parts[0], "2^"), 10, 64); err != nil && parts[0] != "" {
			return key, errors.New("its lifetime is not a number, or a power of 2")
		}
		parts = parts[1:]
	}
	if len(parts) > 0 {
		key.MKI, err = readMKI(strings.Join(parts, "|"))
	}
	return key, err
}

func readMKI(text string) ([]byte, error) {
	digits, length, _ := strings.Cut(text, ":")
	size, err := strconv.ParseUint(length, 10, 8)
	value, isNumber := new(big.Int).SetString(digits, 10)
	if err != nil || size == 0 || size > keys.MaxMKISize || !isNumber || value.Sign() < 0 || value.BitLen() > 8*int(size) {
		return nil, fmt.Errorf("its MKI is not a number that fits a length from 1 to %d", keys.MaxMKISize)
	}
	return value.FillBytes(make([]byte, size)), nil
}

func (c Crypto) line() string {
	parameters := make([]string, len(c.Keys))
	for i, key := range c.Keys {
		parameters[i] = "inline:" + base64.StdEncoding.EncodeToString(key.KeyAndSalt)
		if len(key.MKI) > 0 {
			parameters[i] += fmt.Sprintf("|%d:%d", new(big.Int).SetBytes(key.MKI), len(key.MKI))
		}
	}
	return fmt.Sprint(c.Tag, " ", c.Suite, " ", strings.Join(parameters, ";"))
}
