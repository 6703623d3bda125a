package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"net/url"
	"os"
	"strconv"
	"strings"

	"keyup/actors/admin"
	"keyup/actors/admin/api"
	"keyup/config"
)

// adminFlags are those of every command that calls a node's API.
type adminFlags struct {
	Server    string `env:"KEYUP_ADMIN_SERVER" default:"http://127.0.0.1:8080" placeholder:"URL" help:"Any node's HTTP address (default ${default}). A host alone will do."`
	Token     string `env:"KEYUP_ADMIN_TOKEN" placeholder:"TEXT" help:"The admin or read-only token. Other users of this machine can see a flag: prefer the variable or a file."`
	TokenFile string `xor:"token" placeholder:"FILE" help:"A file that holds the token."`
	Dev       bool   `xor:"token" help:"Use the token of a node that runs with --dev."`
	TLSCA     string `name:"tls-ca" env:"KEYUP_ADMIN_TLS_CA" placeholder:"FILE" help:"A PEM file of those who may sign the server's certificate. With it a host alone means https."`
}

// jsonFlag is that of a command whose output a script may read.
type jsonFlag struct {
	JSON bool `name:"json" help:"Print the API's answer in place of the text."`
}

func (f jsonFlag) print(answer any, text string) error {
	if !f.JSON {
		_, err := fmt.Print(text)
		return err
	}
	encoder := json.NewEncoder(os.Stdout)
	encoder.SetIndent("", "  ")
	return encoder.Encode(answer)
}

// client returns a client of the server.
func (f adminFlags) client() (client api.Client, err error) {
	if client.Server, err = serverURL(f.Server, f.TLSCA != ""); err != nil {
		return client, misuse{err}
	}
	if client.Token, err = f.token(); err != nil {
		return client, misuse{err}
	}
	if client.Roots, err = config.ReadAuthorities(f.TLSCA); err != nil {
		return client, misuse{fmt.Errorf("--tls-ca: %w", err)}
	}
	return client, nil
}

// ask returns a client of the server, and that server's view of its cluster.
func (f adminFlags) ask(ctx context.Context) (client admin.Client, status admin.Status, err error) {
	if client.Client, err = f.client(); err == nil {
		status, err = client.Status(ctx)
	}
	return client, status, err
}

// token lets --dev and --token-file beat Token, which may be from the variable.
func (f adminFlags) token() (token config.Secret, err error) {
	switch {
	case f.Dev:
		token = config.NewSecret(config.DevAdminToken)
	case f.TokenFile != "":
		token, err = config.ReadSecret(f.TokenFile)
	default:
		token = config.NewSecret(strings.TrimSpace(f.Token))
	}
	switch {
	case err != nil:
		return token, fmt.Errorf("--token-file: %w", err)
	case token.IsZero():
		return token, errors.New("the admin token is needed: give --token-file or KEYUP_ADMIN_TOKEN, or --dev for a node in dev mode")
	case !config.FitsHeader(token):
		return token, errors.New("that is not an admin token, which is one word of ASCII")
	}
	return token, nil
}

// serverURL takes a URL as it stands, and a bare host for a node's default port.
func serverURL(text string, secure bool) (*url.URL, error) {
	full, bare := text, !strings.Contains(text, "://")
	if ip, err := netip.ParseAddr(text); err == nil && ip.Is6() {
		full = "[" + text + "]"
	}
	if bare && secure {
		full = "https://" + full
	} else if bare {
		full = "http://" + full
	}
	server, err := url.Parse(full)
	if err != nil || server.Scheme != "http" && server.Scheme != "https" || server.Hostname() == "" || server.User != nil {
		return nil, errors.New("--server is not a node's HTTP address: write it like 192.0.2.10 or http://192.0.2.10:8080")
	}
	if bare {
		server.Host = net.JoinHostPort(server.Hostname(), cmp.Or(server.Port(), strconv.Itoa(int(config.DefaultSettings().HTTP.Port))))
	}
	return server, nil
}
