package cms_test

import (
	"bytes"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"keyup/config"
	"keyup/config/cms"
)

func standardOnes(f files) []string {
	delete(f, "keyup.xml")
	return slices.Collect(maps.Values(f))
}

func TestEveryKeySurvivesAnExport(t *testing.T) {
	text := string(must(os.ReadFile("../testdata/every_key.yaml"))(t)) + `
partners:
  - {name: county, domains: [county.example], link: sip-udp, gateways: [192.0.2.7], may_reach: nobody, max_calls: 5,
     floor_key: {id: "30000001", key: 000102030405060708090a0b0c0d0e0f, rand: 101112131415161718191a1b1c1d1e1f}}`
	p := fromYAML(t, text)
	wantSame(t, read(t, string(export(t, p))), p)
	documents := standardOnes(unzip(t, export(t, p)))
	wantValid(t, documents...)
	t.Run("the schemas reach the rights", func(t *testing.T) {
		if _, err := validate(t, edit(t, string(system.Profile(&p.Users[1])), "transfer>false", "transfer>no")); err == nil {
			t.Error("a bad value was taken")
		}
	})
	p.Service = nil
	wantSame(t, read(t, string(export(t, p))), p)
}

type dice struct{ *rand.Rand }

func oneOf[T any](d dice, choices ...T) T { return choices[d.IntN(len(choices))] }

func (d dice) some(words ...string) []string {
	d.Shuffle(len(words), func(i, j int) { words[i], words[j] = words[j], words[i] })
	return words[:d.IntN(len(words)+1)]
}

func (d dice) allowed() any {
	return oneOf[any](d, "anyone", "nobody", d.some("anyone", "sip:bob@example.org", "sip:duty@example.org", "tel:+15555550101", "sip:a&b@example.org"))
}

func (d dice) area() config.Keys {
	north, east := d.Float64()*160-80, d.Float64()*340-170
	if d.IntN(2) == 0 {
		return config.Keys{"centre": []float64{oneOf(d, north, 90, -90, 0), oneOf(d, east, 180, -180)}, "radius": fmt.Sprint(oneOf(d, 1.5, 0.001+d.Float64()*100), "km")}
	}
	corners := make([][]float64, oneOf(d, 3, 15, 16))
	for i := range corners {
		sin, cos := math.Sincos(2 * math.Pi * float64(i) / float64(len(corners)))
		corners[i] = []float64{north + sin, east + cos}
	}
	return config.Keys{"corners": corners}
}

// few leaves about a third of the keys, so that both defaults and roles show.
func (d dice) few(keys config.Keys) config.Keys {
	for _, key := range slices.Sorted(maps.Keys(keys)) {
		if d.IntN(3) > 0 {
			delete(keys, key)
		}
	}
	return keys
}

func (d dice) rights() config.Keys {
	use := d.few(config.Keys{"may_call": d.allowed(), "may_receive_from": d.allowed(), "hours": "22:00-24:00", "inside": d.area(), "outside": d.area(), "compulsory": true})
	use["id"] = "sip:duty@example.org"
	keys := config.Keys{
		"commencement": d.some("automatic", "manual", "forced"), "aliases": oneOf(d, []config.Keys{}, []config.Keys{use}),
		"may_forward_when": d.some("immediate", "no-answer", "not-available", "manual"), "forwarding.when": d.some("immediate", "no-answer", "not-available", "manual"),
		"forwarding.to": oneOf(d, "nobody", "sip:bob@example.org", "sip:duty@example.org"), "forwarding.after": oneOf(d, "0", "10ms", "9m59.999s"),
		"max_calls": d.IntN(2), "max_clients": d.IntN(3), "floor.max_priority": 98 + d.IntN(2), "kms": oneOf(d, "", "kms.example.org"), "sdes": oneOf(d, "off", "optional"),
	}
	for key := range strings.FieldsSeq("may_call may_receive_from may_forward_to may_forward_manually_to may_set_forwarding_for may_transfer_to") {
		keys[key] = d.allowed()
	}
	for key := range strings.FieldsSeq(`enabled needs_token may_make_calls may_take_calls hide_failure_reasons may_raise_emergency may_cancel_emergency
		may_call_first_to_answer may_request_call_back may_cancel_call_back may_initiate_remotely may_take_over_aliases forwarding.enabled floor.may_override`) {
		keys[key] = d.IntN(2) == 0
	}
	if keys = d.few(keys); d.IntN(2) == 0 {
		keys["may_forward_to"], keys["forwarding.to"], keys["forwarding.when"] = "anyone", "sip:duty@example.org", oneOf(d, "no-answer", "manual", "not-available")
	}
	return keys
}

func (d dice) entries() []config.Entry {
	role, user := d.rights(), d.rights()
	name := oneOf(d, "", "<b>", `"Al" & 'Bo'`, "two\nlines\tand  gaps", "]]>", "=1+1", "Åse 火 🚒")
	maps.Copy(user, d.few(config.Keys{"username": "a<1>", "sip_identity": "tel:+15555550102", "password": "secret"}))
	role["name"], user["id"], user["name"] = "crew", "sip:alice@example.org", name
	if user["password_login"] = user["password"] != nil; d.IntN(2) == 0 {
		user["role"] = "crew"
	}
	alias := d.few(config.Keys{"name": name, "users": "sip:alice@example.org", "max_holders": oneOf(d, 1, 1000), "take_over": true, "priority": 255, "selection": "first"})
	alias["id"] = "sip:duty@example.org"
	service := d.few(config.Keys{"forwarding.max_immediate": d.IntN(2), "calls.emergency_timeout": "0", "floor.grace": "0", "floor.queue_depth": 0, "protection.integrity": "required"})
	service["max_clients"] = 1 + d.IntN(9)
	return []config.Entry{{Kind: config.KindRole, Keys: role}, {Kind: config.KindUser, Keys: user}, {Kind: config.KindAlias, Keys: alias}, {Kind: config.KindService, Keys: service}}
}

func TestRandomDataSurvivesAnExport(t *testing.T) {
	var documents []string
	for seed := range uint64(600) {
		p, err := config.FromEntries(dice{rand.New(rand.NewPCG(seed, 0))}.entries()...)
		if err != nil { // The keys clash.
			continue
		}
		zipped := export(t, p)
		got, err := cms.Read("export.zip", zipped, nil)
		if err != nil || stored(t, got) != stored(t, p) {
			t.Logf("seed %d: %v", seed, unzip(t, zipped))
			wantSame(t, must(got, err)(t), p)
		}
		documents = append(documents, standardOnes(unzip(t, zipped))...)
	}
	if len(documents) < 300 {
		t.Errorf("only %d documents were made", len(documents))
	}
	wantValid(t, documents...)
}

func TestFileNamesAreSafeAndApart(t *testing.T) {
	p := fromYAML(t, `users: [{id: "sip:../a@example.org", password: a}, {id: sip:Bob@example.org, password: b}, {id: sip:bob@example.org, password: b}]`)
	got := strings.Join(slices.Sorted(maps.Keys(unzip(t, export(t, p)))), " ")
	if want := "keyup.xml users/Bob@example.org.xml users/_._a@example.org.xml users/bob@example.org~2.xml"; got != want {
		t.Errorf("got %s", got)
	}
}

func BenchmarkHundredThousandUsers(b *testing.B) {
	text := bytes.NewBufferString("roles: [{name: crew, may_forward_to: anyone, may_raise_emergency: true}]\nusers:\n")
	for i := range 100_000 {
		fmt.Fprintf(text, "- {id: sip:u%d@example.org, name: User %[1]d, password: secret, may_call: [sip:u0@example.org], %s}\n", i, []string{"role: crew", "max_calls: 2"}[i%2])
	}
	p, zipped := fromYAML(b, text.String()), []byte(nil)
	b.Run("write", func(b *testing.B) {
		for b.Loop() {
			zipped = export(b, p)
		}
		b.ReportMetric(float64(len(zipped))/1e6, "MB")
	})
	if zipped == nil {
		zipped = export(b, p)
	}
	b.Run("read", func(b *testing.B) {
		for b.Loop() {
			must(cms.Read("export.zip", zipped, nil))(b)
		}
	})
}
