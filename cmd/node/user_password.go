package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"unicode/utf8"

	"golang.org/x/term"

	"keyup/config"
)

// maxPasswordInput is more than any password, so that the server refuses one that is too long.
const maxPasswordInput = 4096

type passwordFlags struct {
	Password     *string `xor:"password" placeholder:"TEXT" help:"The password. Other users of this machine can see a flag: prefer a file."`
	PasswordFile string  `xor:"password" placeholder:"FILE" help:"A file that holds the password, or - for standard input."`
	AskPassword  bool    `xor:"password" help:"Ask for the password at the terminal."`
}

// isNeeded reports whether a new user would be refused for want of a password, and there is somebody to ask.
func (f passwordFlags) isNeeded(keys config.Keys) bool {
	given := keys["password"] != nil || keys["password_hash"] != nil || keys["password_login"] != nil
	return f == passwordFlags{} && !given && term.IsTerminal(int(os.Stdin.Fd()))
}

// addTo gives the keys the password, if a flag asks for one.
func (f passwordFlags) addTo(ctx context.Context, keys config.Keys) error {
	if f == (passwordFlags{}) {
		return nil
	}
	if _, twice := keys["password"]; twice {
		return errors.New("the password is given as a key and by a flag: keep one")
	}
	password, err := f.read(ctx)
	switch {
	case err != nil:
		return err
	case password == "":
		return errors.New("the password is empty")
	case !utf8.ValidString(password):
		return errors.New("the password is not in UTF-8")
	}
	keys["password"] = password
	return nil
}

func (f passwordFlags) read(ctx context.Context) (string, error) {
	switch {
	case f.Password != nil:
		return *f.Password, nil
	case f.AskPassword:
		return askPassword(ctx)
	case f.PasswordFile == "-":
		text, err := io.ReadAll(io.LimitReader(os.Stdin, maxPasswordInput))
		return strings.TrimSpace(strings.TrimPrefix(string(text), "\uFEFF")), err
	}
	secret, err := config.ReadSecret(f.PasswordFile)
	if err != nil {
		return "", fmt.Errorf("--password-file: %w", err)
	}
	return secret.Reveal(), nil
}

// askPassword asks twice. It turns the echo back on if it is interrupted.
func askPassword(ctx context.Context) (string, error) {
	terminal := int(os.Stdin.Fd())
	state, err := term.GetState(terminal)
	if err != nil {
		return "", errors.New("--ask-password needs a terminal: give --password-file - to read standard input")
	}
	var typed [2][]byte
	for i, prompt := range []string{"Password: ", "Again: "} {
		fmt.Fprint(os.Stderr, prompt)
		done := make(chan error, 1)
		go func() {
			var err error
			typed[i], err = term.ReadPassword(terminal)
			done <- err
		}()
		select {
		case err = <-done:
		case <-ctx.Done():
			err = errors.Join(errors.New("interrupted"), term.Restore(terminal, state))
		}
		if fmt.Fprintln(os.Stderr); err != nil {
			return "", err
		}
	}
	if string(typed[0]) != string(typed[1]) {
		return "", errors.New("the two passwords differ")
	}
	return string(typed[0]), nil
}
