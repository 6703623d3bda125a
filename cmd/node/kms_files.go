package main

import (
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"

	"keyup/media/keys"
	"keyup/media/keys/kms"
)

// kmsDirectory holds master.secret, and in trusted/ a certificate for each partner's KMS.
type kmsDirectory struct {
	Dir string `default:"keyup-kms" placeholder:"DIR" help:"The KMS's directory (default: keyup-kms)."`
}

const certificateSuffix = ".certificate"

func (d kmsDirectory) masterPath() string { return filepath.Join(d.Dir, "master.secret") }
func (d kmsDirectory) trustedDir() string { return filepath.Join(d.Dir, "trusted") }

func (d kmsDirectory) trustedPath(uri string) string {
	return filepath.Join(d.trustedDir(), url.PathEscape(uri)+certificateSuffix)
}

func (d kmsDirectory) master() (*kms.KMS, error) {
	k, err := parseKeyFile(d.masterPath(), kms.Parse)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("there is no KMS in %s: name its directory with --dir, or make one with keyup kms init", d.Dir)
	}
	return k, err
}

// open returns the KMS, and the certificates of those that it trusts.
func (d kmsDirectory) open() (*kms.KMS, []keys.Certificate, error) {
	k, err := d.master()
	if err != nil {
		return nil, nil, err
	}
	entries, err := os.ReadDir(d.trustedDir())
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, nil, err
	}
	var trusted []keys.Certificate
	for _, entry := range entries {
		if filepath.Ext(entry.Name()) != certificateSuffix {
			continue
		}
		certificate, err := parseKeyFile(filepath.Join(d.trustedDir(), entry.Name()), keys.ParseCertificate)
		if err != nil {
			return nil, nil, err
		}
		trusted = append(trusted, certificate)
	}
	return k, trusted, nil
}

func parseKeyFile[T *kms.KMS | keys.Certificate | string](path string, parse func([]byte) (T, error)) (parsed T, err error) {
	data, err := readAtMost(path, keys.MaxFile)
	if err != nil {
		return parsed, err
	}
	if parsed, err = parse(data); err != nil {
		return parsed, fmt.Errorf("%s: %w", path, err)
	}
	return parsed, nil
}

// writeKeyFile makes a file that only its owner can read. It replaces one in a
// single step, since a node may be reading it.
func writeKeyFile(path string, data []byte, replace bool) error {
	var file *os.File
	var err error
	if replace {
		file, err = os.CreateTemp(filepath.Dir(path), ".keyup-*")
	} else {
		file, err = os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	}
	if err != nil {
		return err
	}
	if err = fill(file, string(data)); err == nil && replace {
		err = os.Rename(file.Name(), path)
	}
	if err != nil {
		discard(file)
	}
	return err
}
