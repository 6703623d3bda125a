package config

import (
	"crypto/x509"
	"encoding/base64"
	"encoding/pem"
	"errors"
	"fmt"
	"regexp"
	"strings"
)

// maxPEMSize bounds one key's PEM text, in octets.
const maxPEMSize = 64 << 10

const certificateBlock = "CERTIFICATE"

// Certificates returns those that the text holds. They were checked when it was read.
func (p PEM) Certificates() (all []*x509.Certificate) {
	for block, rest := pem.Decode([]byte(p)); block != nil; block, rest = pem.Decode(rest) {
		if certificate, err := x509.ParseCertificate(block.Bytes); err == nil {
			all = append(all, certificate)
		}
	}
	return all
}

// certificates keeps nothing else of the text, so that a private key in the same file is never shown.
func (r *provisioningReader) certificates(text string) (PEM, error) {
	blocks, err := r.pemBlocks(text)
	if err != nil {
		return "", err
	}
	var kept []byte
	for _, block := range blocks {
		if block.Type != certificateBlock {
			continue
		}
		if _, err := x509.ParseCertificate(block.Bytes); err != nil {
			return "", fmt.Errorf("a certificate is damaged (%s): copy it again", quote(err.Error()))
		}
		kept = append(kept, pem.EncodeToMemory(block)...)
	}
	if kept == nil {
		return "", errors.New("there is no certificate between a BEGIN CERTIFICATE and an END CERTIFICATE line")
	}
	return PEM(kept), nil
}

func (r *provisioningReader) privateKeyInto(target *Secret) field {
	read := func(v value) {
		var text string
		optional(&text, r.privateKey).read(v)
		*target = NewSecret(text)
	}
	return field{read: read, write: func() any { return target.Reveal() }}
}

func (r *provisioningReader) privateKey(text string) (string, error) {
	blocks, err := r.pemBlocks(text)
	if err != nil {
		return "", err
	}
	for _, block := range blocks {
		if strings.HasSuffix(block.Type, "PRIVATE KEY") && !strings.HasPrefix(block.Type, "ENCRYPTED") {
			return string(pem.EncodeToMemory(block)), nil
		}
	}
	return "", errors.New("there is no private key in PEM, or it has a passphrase: openssl pkey takes that off")
}

// pemForm is looser than encoding/pem: YAML and mail programs indent lines and join them.
var pemForm = regexp.MustCompile(`-----BEGIN ([A-Z0-9 ]+)-----([^-]*)-----END [A-Z0-9 ]+-----`)

func isPEM(text string) bool { return strings.Contains(text, "-----") }

// pemBlocks reads PEM text, or the file that the text names.
func (r *provisioningReader) pemBlocks(text string) (blocks []*pem.Block, err error) {
	switch {
	case isPEM(text):
	case r.folder == "":
		return nil, errors.New("give the PEM text itself: a path is followed only in --provision, keyup partner add and keyup partner set")
	default:
		if text, err = readPEM(r.folder, text); err != nil {
			return nil, err
		}
	}
	if len(text) > maxPEMSize {
		return nil, fmt.Errorf("is longer than the limit of %d KiB", maxPEMSize>>10)
	}
	for _, match := range pemForm.FindAllStringSubmatch(strings.ReplaceAll(text, noBreakSpace, " "), -1) {
		octets, err := base64.StdEncoding.DecodeString(strings.Join(strings.Fields(match[2]), ""))
		if err != nil {
			return nil, errors.New("the PEM text is damaged: copy it again")
		}
		blocks = append(blocks, &pem.Block{Type: match[1], Bytes: octets})
	}
	return blocks, nil
}

// readPEM never shows the path, which may be a key that has lost its first and last lines.
func readPEM(folder, path string) (string, error) {
	path, err := pathFrom(folder)(path)
	if err != nil {
		return "", err
	}
	raw, err := readFile(path)
	if err != nil {
		return "", fmt.Errorf("it is neither PEM text nor a file that can be read: %w", errors.Unwrap(err))
	}
	text, err := cleanText(path, raw)
	if err != nil || !isPEM(string(text)) {
		return "", errors.New("the file is not PEM text: if it is DER, convert it with openssl")
	}
	return string(text), nil
}
