package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"os"

	"keyup/actors/admin"
	"keyup/actors/admin/api"
)

// invitationRoom is more than any invitation takes, in octets.
const invitationRoom = 32 << 10

type inviteCommand struct {
	Domain  []string `required:"" placeholder:"NAME" help:"A domain of the partner's users."`
	Gateway []string `required:"" placeholder:"IP[:PORT]" help:"A node of the partner's. The default port is 7950, or 5071 for sip-tls."`
	Out     string   `required:"" placeholder:"FILE" help:"Where to write the invitation, which is secret. The file must be new."`
	Link    string   `enum:"keyup,sip-tls," default:"" placeholder:"KIND" help:"keyup or sip-tls (default: keyup, or with --replace the one that it has)."`
	termFlags
	OurGateway []string `placeholder:"IP[:PORT]" help:"Where the partner reaches this system (default: every serving node)."`
	OurDomain  []string `placeholder:"NAME" help:"A domain to tell the partner of (default: this system's, and those of its users)."`
	Replace    bool     `help:"Give the partner of that name new keys. It keeps its rights and limits; its link is down until it accepts."`
	partnerFlags
}

func (*inviteCommand) Help() string {
	return `It makes keys for this link alone, good for five years. The partner's private key is in the file, and nowhere else.

Example:

	keyup partner invite fire --domain fire.example --gateway 198.51.100.10,198.51.100.11 --out fire.yaml --token-file admin.token`
}

func (c *inviteCommand) Run(ctx context.Context) error {
	client, name, err := c.open(ctx)
	if err != nil {
		return err
	}
	file, err := reserve(c.Out)
	if err != nil {
		return fmt.Errorf("--out: %w", err)
	}
	keys := c.keys()
	if keys["domains"], keys["gateways"] = c.Domain, c.Gateway; c.Link != "" {
		keys["link"] = c.Link
	}
	invitation, err := client.Invite(ctx, name, admin.Invite{Partner: keys, OurGateways: c.OurGateway, OurDomains: c.OurDomain}, c.Replace)
	if err != nil {
		discard(file)
		if refusal, ok := errors.AsType[*api.Problem](err); !ok || refusal.Status >= http.StatusInternalServerError {
			err = fmt.Errorf("%w\nNo invitation is written. If keyup partner list shows %s all the same, invite it again with --replace", err, name)
		}
		return err
	}
	if err := fill(file, invitation.File); err != nil {
		discard(file)
		if !c.Replace {
			if _, undone := client.RemovePartner(context.WithoutCancel(ctx), name); undone == nil {
				return fmt.Errorf("--out: %w; the partner is not added", err)
			}
		}
		return fmt.Errorf("--out: %w; %s now has keys that nobody holds: invite it again with --replace", err, name)
	}
	return c.print(invitation.Partner, fmt.Sprintf(`The partner is stored:

%s
%s is the invitation. It is secret: pass it on as you would a password, then delete it.
The partner's operator runs:  keyup partner accept FILE
That prints the same two fingerprints, with ours and theirs swapped.
`, invitation.Partner.SettingsReport(), c.Out))
}

// reserve makes a private file and takes room in it, so that a bad path or a full
// disk shows before the node has stored anything.
func reserve(path string) (*os.File, error) {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if errors.Is(err, fs.ErrExist) {
		return nil, fmt.Errorf("%s is there already, and is not overwritten: choose another name", path)
	} else if err != nil {
		return nil, err
	}
	_, err = file.Write(make([]byte, invitationRoom))
	if err = errors.Join(err, file.Sync()); err != nil {
		discard(file)
		return nil, err
	}
	return file, nil
}

func fill(file *os.File, text string) error {
	_, err := file.WriteAt([]byte(text), 0)
	return errors.Join(err, file.Truncate(int64(len(text))), file.Sync(), file.Close())
}

func discard(file *os.File) {
	_, _ = file.Close(), os.Remove(file.Name()) // The error that led here is the one to report.
}
