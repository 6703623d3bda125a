package binary

import (
	"encoding/json"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"keyup/actors/admin"
	"keyup/test/rig"
)

// organisation is a system of one node, whose partner ports survive a restart.
type organisation struct {
	*rig.Process
	t        *testing.T
	data     string
	flags    []string
	gateways map[string]string // By kind of link.
}

func startOrganisation(t *testing.T, domain string, flags ...string) *organisation {
	o := &organisation{t: t, data: t.TempDir(), flags: append(flags, "--domain", domain), gateways: map[string]string{}}
	var held []net.Listener
	for link, flag := range map[string]string{"keyup": "--partner-port", "sip-tls": "--partner-tls-port"} {
		listener := must(net.Listen("tcp", "127.0.0.1:0"))(t)
		held, o.gateways[link] = append(held, listener), listener.Addr().String()
		o.flags = append(o.flags, flag, strconv.Itoa(listener.Addr().(*net.TCPAddr).Port))
	}
	for _, listener := range held {
		listener.Close()
	}
	o.Process = rig.Serve(t, o.data, o.flags...)
	return o
}

func (o *organisation) restart() {
	o.Kill()
	o.Process = rig.Serve(o.t, o.data, o.flags...)
}

// operate runs a command against the organisation's node.
func (o *organisation) operate(arguments ...string) outcome {
	o.t.Helper()
	return keyup(o.t, slices.Concat(arguments, []string{"--dev", "--server", o.HTTP.String()})...)
}

func (o *organisation) partner(arguments ...string) outcome {
	o.t.Helper()
	return o.operate(append([]string{"partner"}, arguments...)...)
}

func (o *organisation) show(name string) (partner admin.Partner) {
	o.t.Helper()
	if err := json.Unmarshal([]byte(o.partner("show", name, "--json").exits(0).output), &partner); err != nil {
		o.t.Fatal(err)
	}
	return partner
}

func (o *organisation) awaitLink(name string, want admin.LinkState) {
	o.t.Helper()
	rig.Eventually(o.t, func() error {
		if partner := o.show(name); partner.State != want {
			return fmt.Errorf("the link is not %s: %+v", want, partner.PartnerStatus)
		}
		return nil
	})
}

func TestOneCommandOnEachSideConnectsTwoSystems(t *testing.T) {
	for _, link := range []string{"keyup", "sip-tls"} {
		t.Run(link, func(t *testing.T) {
			t.Parallel()
			police, fire := startOrganisation(t, "police.example"), startOrganisation(t, "fire.example")
			invite := func(more ...string) (string, outcome) {
				file := filepath.Join(t.TempDir(), "fire.yaml")
				return file, police.partner(append([]string{"invite", "fire", "--domain", "fire.example", "--gateway", fire.gateways[link], "--link", link, "--out", file}, more...)...)
			}
			file, invited := invite()
			fingerprints := regexp.MustCompile(`SHA-256 (\S{95})`).FindAllString(invited.exits(0).output, -1)
			if mode := must(os.Stat(file))(t).Mode(); len(fingerprints) != 2 || mode != 0o600 {
				t.Fatalf("the file has mode %v, after\n%s", mode, invited.output)
			}
			fire.partner("accept", file, "--max-calls", "7").exits(0).
				says(`ours\).*`+fingerprints[0], `theirs\).*`+fingerprints[1], "domains +police.example", "gateways +"+police.gateways[link], "The link is up")
			police.awaitLink("fire", admin.LinkUp)
			police.operate("cluster", "status").exits(0).says(`fire +` + link + ` +up +1 of 1 up +\d{4}-\d\d-\d\d +fire.example`)
			fire.partner("accept", file).exits(4).says("police already.*--replace")

			police.partner("cut", "fire").exits(0)
			fire.awaitLink("police", admin.LinkDown)
			police.restart()
			police.partner("list").exits(0).says("fire .* cut-off")
			police.partner("restore", "fire").exits(0)
			police.awaitLink("fire", admin.LinkUp)

			file, invited = invite("--replace")
			invited.exits(0)
			police.awaitLink("fire", admin.LinkDown)
			fire.partner("accept", file, "--replace").exits(0).says("max_calls +7\n", "The link is up")

			fire.partner("remove", "police").exits(0)
			fire.partner("list").exits(0).says("There are no partners")
		})
	}
}

func TestAFailedInvitationLeavesNothing(t *testing.T) {
	t.Parallel()
	police, folder := startOrganisation(t, "police.example"), t.TempDir()
	invite := func(domain, out string) outcome {
		return police.partner("invite", "fire", "--domain", domain, "--gateway", police.gateways["keyup"], "--out", out)
	}
	precious := rig.File(t, "precious", "text")
	invite("fire.example", precious).exits(1).says("is not overwritten")
	invite("fire.example", filepath.Join(folder, "absent", "fire.yaml")).exits(1).says("--out: .*no such file")
	invite("police.example", filepath.Join(folder, "fire.yaml")).exits(4).says("police.example is this system's own")
	police.partner("list").exits(0).says("There are no partners")
	if left := must(os.ReadDir(folder))(t); len(left) > 0 || string(must(os.ReadFile(precious))(t)) != "text" {
		t.Errorf("the folder holds %v, or the file was changed", left)
	}
}

func TestCommandsOutlastAnUnchangedFile(t *testing.T) {
	t.Parallel()
	silent := must(net.ListenPacket("udp", "127.0.0.1:0"))(t)
	defer silent.Close()
	county := fmt.Sprintf("partners: [{name: county, domains: county.example, link: sip-udp, gateways: '%v', max_calls: 1}]\n", silent.LocalAddr())
	users := "users: [{id: 'sip:alice@police.example', password: a, may_call: 'sip:x@county.example'}]\n"
	file := rig.File(t, "users.yaml", county+users)
	police := startOrganisation(t, "police.example", "--provision", file)

	police.partner("set", "county", "max_calls=2", "may_reach=sip:alice@police.example").exits(0).says("max_calls +2\n")
	police.partner("set", "county", "may_reach=sip:bob@police.example").exits(4).says("sip:bob@police.example is no user or alias")
	police.partner("cut", "county").exits(0)
	police.restart()
	police.partner("show", "county").exits(0).says("max_calls +2\n", "may_reach +sip:alice@police.example\n", "state +cut-off")

	if err := os.WriteFile(file, []byte(strings.Replace(county, "max_calls: 1", "max_calls: 3", 1)+users), 0o600); err != nil {
		t.Fatal(err)
	}
	police.Reload(t)
	police.partner("show", "county").exits(0).says("max_calls +3\n", "state +cut-off")

	police.partner("remove", "county").exits(0)
	police.restart()
	police.partner("accept", file).exits(1).says("may hold only a partner")
	police.partner("show", "county").exits(3).says("no partner is called county")
	police.partner("add", rig.File(t, "county.yaml", county), "--name", "shire").exits(0).says("name +shire\n", "NOT up", "gateway .* is down")
	namesake := strings.NewReplacer("name: county", "name: shire", "county.example", "city.example").Replace(county)
	police.partner("accept", rig.File(t, "city.yaml", namesake), "--replace").exits(1).says("add --name shire")
}
