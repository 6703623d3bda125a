package config

import (
	"encoding/csv"
	"errors"
	"flag"
	"fmt"
	"io"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"keyup/config/identity"
)

// TestMain fixes the seed of the property test; -rapid.seed tries another.
func TestMain(m *testing.M) {
	if err := flag.Set("rapid.seed", "4180"); err != nil {
		panic(err)
	}
	m.Run()
}

type writer func(io.Writer, *Provisioning, Secrets) error

var writers = map[string]writer{"YAML": WriteYAML, "CSV": WriteCSV}

func (write writer) text(p *Provisioning, secrets Secrets) string {
	var text strings.Builder
	if err := write(&text, p, secrets); err != nil {
		panic(err)
	}
	return text.String()
}

// content leaves out where things were.
func content(p *Provisioning) Provisioning {
	return Provisioning{Service: p.Service, Roles: p.Roles, Users: p.Users, Aliases: p.Aliases, Partners: p.Partners}
}

func everything(t testing.TB) *Provisioning {
	more := "may_reach: nobody, kms: k, media: [10.0.0.0/8, '::1'], knows_us_as: a.example, max_rate: 3"
	partners := newPEMs(t).fire(more) + strings.TrimPrefix(county, "partners:\n") + "    sources: 2001:db8::/32\n"
	return must(ParseProvisioning("f", []byte(mustRead(t, "testdata/every_key.yaml")+partners)))
}

func TestEveryKeySurvivesAnExport(t *testing.T) {
	want := everything(t)
	for name, write := range writers {
		t.Run(name, func(t *testing.T) {
			wantEqual(t, content(mustParse(t, write.text(want, WithSecrets))), content(want))
			wantEqual(t, mustParse(t, write.text(new(Provisioning), WithSecrets)).Empty(), true)
			wantEqual(t, mustParse(t, write.text(mustParse(t, "service:"), WithSecrets)).Service, new(DefaultService()))
		})
	}
}

func TestAnExportCanLeaveSecretsOut(t *testing.T) {
	p := everything(t)
	p.Users[2].Login.Hash = p.Users[2].Login.HashFor("example.org")
	for name, write := range writers {
		with, without := write.text(p, WithSecrets), write.text(p, WithoutSecrets)
		for _, secret := range []string{"bob-secret", p.Users[2].Login.Hash.SHA256, "PRIVATE KEY", floorKeyText} {
			if !strings.Contains(with, secret) || strings.Contains(without, secret) {
				t.Errorf("%s: %s must be there only with secrets", name, secret)
			}
		}
	}
}

func TestExportsArePlain(t *testing.T) {
	p := mustParse(t, alice+"  - {id: tel:1, name: =1+1, may_forward_to: anyone, forwarding: {to: tel:2, when: [manual, no-answer]}}")
	wantEqual(t, writer(WriteCSV).text(p, WithoutSecrets), "id,name,may_forward_to,forwarding.to,forwarding.when\r\n"+
		"sip:alice@example.org,,,,\r\ntel:1,'=1+1,anyone,tel:2,no-answer manual\r\n")
	wantEqual(t, writer(WriteYAML).text(p, WithoutSecrets), `users:
  - id: sip:alice@example.org
  - id: tel:1
    name: "=1+1"
    may_forward_to: anyone
    forwarding:
      to: tel:2
      when: [no-answer, manual]
`)
}

func TestAFailedWriteIsReported(t *testing.T) {
	r, w := io.Pipe()
	full := errors.New("the disk is full")
	r.CloseWithError(full)
	for _, write := range writers {
		wantEqual(t, write(w, mustParse(t, alice), WithSecrets), full)
	}
}

// awkward is text made of what means something to YAML, CSV or a spreadsheet.
func awkward(more ...string) *rapid.Generator[string] {
	pieces := slices.Concat(more, strings.Fields(`= + - @ ' " , ; | : # \ [ ] { } * & ! % < > ~ “ ” a é 𠮷 0 1 . null no 1E+10 #N/A =" 1s ----- id`))
	piece := rapid.OneOf(rapid.SampledFrom(pieces), rapid.StringMatching(`[\pL\pS\pP]`).Filter(func(s string) bool { return s != "\uFFFD" }))
	return rapid.Map(rapid.SliceOfN(piece, 1, 4), func(all []string) string { return strings.Join(all, "") })
}

func anyID() *rapid.Generator[string] {
	return rapid.StringMatching(`sip:[a-c,;'=+&?/]{1,3}@(example\.org|\[::1\]|a:)|tel:\+?\d{1,3}`)
}

// anyRights draws a value for some keys of a role by their shapes, so that a new key takes part unasked.
func anyRights(t *rapid.T) Keys {
	position := rapid.SliceOfN(rapid.Float64Range(-90, 90), 2, 2)
	all := Keys{
		"kms": rapid.SampledFrom([]string{"", "=k", "kms.example"}).Draw(t, "kms"), "sdes": "off", "commencement": []string{},
		"may_forward_when": rapid.SliceOf(rapid.SampledFrom(conditionWords())).Draw(t, "conditions"),
		"forwarding.to":    "nobody", "forwarding.when": "manual",
		"forwarding.after": time.Duration(rapid.Int64Range(1e7, 6e11).Draw(t, "after")).String(),
		"aliases": []Keys{{"id": "tel:0", "hours": "00:00-24:00", "may_call": rapid.SliceOf(anyID()).Draw(t, "aliases"), "inside": Keys{
			"centre": position.Draw(t, "centre"), "radius": fmt.Sprintf("%fkm", rapid.Float64Range(0.001, 20000).Draw(t, "radius")),
		}}}[:rapid.IntRange(0, 1).Draw(t, "uses")],
	}
	some := Keys{}
	for _, k := range new(provisioningReader).rightKeys(new(Profile)) {
		value, special := all[k.name]
		switch {
		case k.read == nil || rapid.IntRange(0, 3).Draw(t, "leave out") > 0:
		case special:
			some[k.name] = value
		case k.shape == aFlag:
			some[k.name] = rapid.Bool().Draw(t, k.name)
		case k.shape == aNumber:
			some[k.name] = rapid.IntRange(0, 99).Draw(t, k.name)
		default:
			some[k.name] = rapid.SliceOfN(rapid.OneOf(anyID(), rapid.Just("anyone")), 0, 3).Draw(t, k.name)
		}
	}
	return some
}

func anyProvisioning(t *rapid.T) *Provisioning {
	text := awkward(" ", "\n", "\t", "\r", noBreakSpace).Filter(func(s string) bool { return strings.TrimSpace(s) != "" })
	entries := []Entry{
		{Kind: KindService, Keys: Keys{"kept_xml": text.Draw(t, "service"), "resource_priority.normal": "'-.+"}},
		{Kind: KindRole, Keys: anyRights(t).Merged(Keys{"name": "-crew"})},
		{Kind: KindAlias, Keys: Keys{"id": "tel:1234", "name": text.Draw(t, "alias"), "users": rapid.SliceOf(anyID()).Draw(t, "users")}},
	}[rapid.IntRange(0, 3).Draw(t, "others"):]
	for i, id := range rapid.SliceOfNDistinct(anyID(), 1, 3, rapid.ID).Draw(t, "ids") {
		login := Login{Username: awkward().Filter(func(s string) bool { return !strings.ContainsAny(s, `"\`) }).Draw(t, "username") + fmt.Sprint(i), Password: "x"}
		user := Keys{"id": id, "name": text.Draw(t, "name"), "kept_xml": text.Draw(t, "kept"), "username": login.Username}
		user = anyRights(t).Merged(user).Merged(rapid.SampledFrom([]Keys{
			{"password": awkward(" ", noBreakSpace).Draw(t, "password")}, {"password_hash": login.HashFor("example.org").Reveal()}, {"password_login": false},
		}).Draw(t, "login")).Merged(rapid.SampledFrom([]Keys{{}, {"role": "-crew"}, {"role": "stored"}}).Draw(t, "role"))
		entries = append(entries, Entry{Kind: KindUser, Keys: user})
	}
	p, err := FromEntries(entries...)
	if err != nil && !strings.Contains(err.Error(), "forwarding") {
		t.Fatal(err)
	} else if err != nil {
		t.Skip("the forwarding keys clash")
	}
	return p
}

func TestWhatIsWrittenReadsTheSame(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		want := anyProvisioning(t)
		for name, write := range writers {
			text := write.text(want, WithSecrets)
			got, err := ParseProvisioning("f", []byte(text))
			if err != nil || !reflect.DeepEqual(content(got), content(want)) {
				t.Fatalf("%s:\n%s\ngot  %+v, %v\nwant %+v", name, text, got, err, want)
			}
		}
		// Another reader must agree on the cells, and find no formula.
		rows, err := csv.NewReader(strings.NewReader(writer(WriteCSV).text(want, WithSecrets))).ReadAll()
		if err != nil {
			t.Fatal(err)
		}
		for _, cell := range slices.Concat(rows...) {
			if strings.IndexAny(cell, "=+-@\t\r") == 0 {
				t.Fatalf("the cell %q is a formula", cell)
			}
		}
	})
}

// manyUsers are as an export has them.
func manyUsers(count int) *Provisioning {
	id := func(i int) identity.ID { return identity.ID(fmt.Sprintf("sip:user%d@example.org", i%count)) }
	p := new(Provisioning)
	for i := range count {
		u := user(id(i), fmt.Sprint("User ", i))
		u.Login = Login{Username: u.Login.Username, Hash: u.Login.HashFor("example.org")}
		u.MayForwardTo, u.Forwarding = only(id(i+1)), Forwarding{To: id(i + 1), When: NoAnswer, After: 10 * time.Second}
		p.Users = append(p.Users, u)
	}
	return p
}

func BenchmarkHundredThousandUsers(b *testing.B) {
	for name, write := range writers {
		b.Run("write "+name, func(b *testing.B) {
			p := manyUsers(100_000)
			b.ReportAllocs()
			for b.Loop() {
				if err := write(io.Discard, p, WithSecrets); err != nil {
					b.Fatal(err)
				}
			}
		})
		b.Run("read "+name, func(b *testing.B) {
			text := []byte(write.text(manyUsers(100_000), WithSecrets))
			b.SetBytes(int64(len(text)))
			b.ReportAllocs()
			for b.Loop() {
				p, err := ParseProvisioning("f", text)
				if err == nil {
					err = p.Check(store{})
				}
				if err != nil || len(p.Users) != 100_000 {
					b.Fatal(err)
				}
			}
		})
	}
}
