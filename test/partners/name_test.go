package partners

import (
	"strings"
	"testing"

	"keyup/actors/radio"
	"keyup/test/rig"
)

func TestANameWithALineBreakStaysText(t *testing.T) {
	const name, inYAML = "=1+1 <b>\"Al\"\nVia: x", `name: "=1+1 <b>\"Al\"\r\nVia: x"`
	overEach(t, bothKinds[:2], func(r *region) {
		police := r.system("police", 1, "alice, "+inYAML)
		fire := r.system("fire", 1, "bob, "+inYAML, "carol, "+inYAML)
		rig.Link(r.link, police, fire)
		rig.StartSystems(police, fire)
		alice, bob, carol := r.radio(police, "alice"), r.radio(fire, "bob"), r.radio(fire, "carol")

		// A client may send back the name that it was given.
		bob.ChangeForwarding("", radio.ForwardingChange{Target: carol.User(), TargetName: name, On: radio.Conditions()[:1]})
		settings := await[radio.ForwardingSettings](r, bob)

		dial(alice, bob.User())
		referred := await[radio.Referred](r, alice)
		incoming := await[radio.Incoming](r, carol)
		r.finish(r.reaches(party{alice, referred.NewCall}, carol))

		if settings.TargetName != name {
			r.Errorf("within one system, the name is %q", settings.TargetName)
		}
		for _, got := range []string{referred.ByName, referred.TargetName, incoming.ForwardedByName} {
			if got != name && got != strings.ReplaceAll(name, "\n", " ") { // What comes over SIP is made one line.
				r.Errorf("from a partner, the name is %q", got)
			}
		}
		for _, shown := range []string{settings.String(), referred.String(), incoming.String(), police.Members[0].Log(), fire.Members[0].Log()} {
			if strings.Contains(shown, "\nVia") {
				r.Errorf("the name starts a line in: %s", shown)
			}
		}
	})
}
