package config

import (
	"crypto/x509"
	"fmt"
)

// ReadAuthorities reads a PEM file of those who sign certificates. With no path it returns nil, which stands for the system's.
func ReadAuthorities(path string) (*x509.CertPool, error) {
	if path == "" {
		return nil, nil
	}
	text, err := readFile(path)
	if err == nil {
		text, err = cleanText(path, text)
	}
	pool := x509.NewCertPool()
	if err == nil && !pool.AppendCertsFromPEM(text) {
		err = fmt.Errorf("%s holds no PEM certificate", path)
	}
	return pool, err
}
