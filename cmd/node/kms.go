package main

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"
	"time"

	"keyup/media/keys"
	"keyup/media/keys/kms"
)

type kmsCommand struct {
	Init        kmsInitCommand        `cmd:"" help:"Make a KMS: a directory with a new master secret."`
	Issue       kmsIssueCommand       `cmd:"" help:"Write the keyrings of users and servers."`
	Certificate kmsCertificateCommand `cmd:"" help:"Print the KMS's public certificate, for partners."`
	Trust       kmsTrustCommand       `cmd:"" help:"Put another KMS's certificate in each keyring issued from now on."`
	Distrust    kmsDistrustCommand    `cmd:"" help:"Leave another KMS out of each keyring issued from now on."`
	Show        kmsShowCommand        `cmd:"" help:"Check a keyring, a certificate or a KMS, and show what is public in it."`
}

func (*kmsCommand) Help() string {
	return `It works on files alone. Whoever has its directory can open every call, so keep that off the call servers.

Examples:

	keyup kms init --domain example.org
	keyup kms issue sip:mcptt@example.org sip:alice@example.org sip:bob@example.org
	keyup kms show alice@example.org.keyring
	keyup kms certificate > ours.certificate
	keyup kms trust theirs.certificate`
}

type kmsInitCommand struct {
	Domain []string `required:"" placeholder:"NAME" help:"A domain of the users and servers that get their keys here."`
	URI    string   `placeholder:"URI" help:"The KMS's name (default: kms. and the first domain). Nothing connects to it."`
	kmsDirectory
}

func (*kmsInitCommand) Help() string {
	return `It never overwrites a master secret.

Example:

	keyup kms init --domain example.org --dir /media/usb/kms`
}

func (c *kmsInitCommand) Run() error {
	if len(c.Domain) == 0 {
		return errors.New("--domain: give a domain, such as example.org")
	}
	k := kms.New(cmp.Or(c.URI, "kms."+strings.ToLower(c.Domain[0])), c.Domain...)
	if err := k.Certificate().Check(); err != nil {
		return err
	}
	if err := os.MkdirAll(c.Dir, 0o700); err != nil {
		return fmt.Errorf("--dir: %w", err)
	}
	if err := writeKeyFile(c.masterPath(), k.Marshal(), false); errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("%s has a KMS already, and its master secret is never overwritten: choose another --dir", c.Dir)
	} else if err != nil {
		return err
	}
	_, err := fmt.Printf("%sIts master secret is %s. Keep that off the call servers.\n",
		kms.DescribeCertificate("Made", k.Certificate()), c.masterPath())
	return err
}

type kmsCertificateCommand struct{ kmsDirectory }

func (*kmsCertificateCommand) Help() string { return example("kms certificate > ours.certificate") }

func (c *kmsCertificateCommand) Run() error {
	k, err := c.master()
	if err != nil {
		return err
	}
	_, err = os.Stdout.Write(k.Certificate().Marshal())
	return err
}

type kmsTrustCommand struct {
	File string `arg:"" help:"What keyup kms certificate printed for the other KMS."`
	kmsDirectory
}

func (*kmsTrustCommand) Help() string {
	return `The other KMS is believed only for the domains in its certificate. Nothing signs that file, so compare the fingerprint with its operator, who sees it with keyup kms show.

Example:

	keyup kms trust fire.certificate`
}

func (c *kmsTrustCommand) Run() error {
	k, trusted, err := c.open()
	if err != nil {
		return err
	}
	other, err := parseKeyFile(c.File, keys.ParseCertificate)
	if err != nil {
		return err
	}
	switch {
	case other.URI == k.Certificate().URI:
		return fmt.Errorf("%s is for %s, which is this KMS's own name", c.File, other.URI)
	case slices.Contains(other.Domains, keys.AnyDomain):
		return fmt.Errorf("%s claims every domain: ask for a certificate that names the partner's own", c.File)
	}
	if err := keys.CheckTrust(slices.Concat([]keys.Certificate{k.Certificate()}, trusted, []keys.Certificate{other})...); err != nil {
		return fmt.Errorf("%s: %w\nIf it takes the place of a trusted certificate, drop that first with keyup kms distrust", c.File, err)
	}
	if err := os.MkdirAll(c.trustedDir(), 0o700); err != nil {
		return err
	}
	if err := writeKeyFile(c.trustedPath(other.URI), other.Marshal(), true); err != nil {
		return err
	}
	_, err = fmt.Printf("%sCompare the fingerprint with its operator. %s\n", kms.DescribeCertificate("Trusting", other), issueAgain)
	return err
}

const issueAgain = "Keyrings that are out already do not change: issue them again with --replace."

type kmsDistrustCommand struct {
	URI string `arg:"" help:"The other KMS's name."`
	kmsDirectory
}

func (*kmsDistrustCommand) Help() string { return example("kms distrust kms.fire.example") }

func (c *kmsDistrustCommand) Run() error {
	if _, err := c.master(); err != nil {
		return err
	}
	if err := os.Remove(c.trustedPath(c.URI)); errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("%s has no certificate of a KMS %s", c.trustedDir(), c.URI)
	} else if err != nil {
		return err
	}
	_, err := fmt.Printf("KMS %s is no longer trusted. %s\n", c.URI, issueAgain)
	return err
}

type kmsShowCommand struct {
	File string `arg:"" help:"A keyring, a certificate, or a KMS's directory."`
}

func (*kmsShowCommand) Help() string { return example("kms show alice@example.org.keyring") }

func (c *kmsShowCommand) Run() error {
	if info, err := os.Stat(c.File); err == nil && info.IsDir() {
		c.File = kmsDirectory{c.File}.masterPath()
	}
	report, err := parseKeyFile(c.File, func(data []byte) (string, error) { return kms.Describe(data, time.Now()) })
	if err != nil {
		return err
	}
	_, err = fmt.Print(report)
	return err
}
