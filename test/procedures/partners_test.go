package procedures

import (
	"flag"
	"slices"
	"strings"
	"testing"

	"keyup/config"
)

var everyTake = flag.Bool("every-take", false, "across systems, play each script in every placing, over every link, with floor control and without")

// links has the two kinds in turn, as their code differs and that of the SIP transports hardly does.
var links = []config.Link{config.LinkKeyup, config.LinkSIPUDP, config.LinkKeyup, config.LinkSIPTLS}

// across returns a scene of a script in several systems.
func across(s script, p placing, link config.Link, noFloor bool) *scene {
	take := p.name + " with floor control"
	if noFloor {
		take = p.name + " without floor control"
	}
	return &scene{script: s, take: take, placing: p, link: link, noFloor: noFloor}
}

// overBothKinds returns a scene with floor control over each kind of link. The turn chooses the transport of SIP.
func overBothKinds(s script, p placing, turn int) []*scene {
	return []*scene{across(s, p, config.LinkKeyup, false), across(s, p, links[1+turn%2*2], false)}
}

// tour returns the takes of a script, which are too many to play them all each time.
// The plain way through each procedure has every placing over both kinds of link.
// The others have one placing for each kind, and take the rest in turns.
func tour(s script, turn int) (scenes []*scene) {
	for i, p := range placings {
		switch {
		case *everyTake:
			for _, link := range []config.Link{config.LinkKeyup, config.LinkSIPUDP, config.LinkSIPTLS, config.LinkSIPTCP} {
				scenes = append(scenes, across(s, p, link, false), across(s, p, link, true))
			}
		case strings.Contains(s.name, targets[0].name) && !strings.HasSuffix(s.name, "by the caller"), s.name == "a loop":
			scenes = append(scenes, overBothKinds(s, p, turn+i)...)
		case (turn+turn/4+i)%4 < 2:
			scenes = append(scenes, across(s, p, links[(turn/2+i)%4], (turn/8+i)%3 == 0))
		}
	}
	return scenes
}

// TS 23.379 §10.7.5.2.5 and §10.7.5.2.6, for every condition and for transfer (X4).
func TestAcrossSystems(t *testing.T) {
	t.Parallel()
	var scenes []*scene
	for turn, s := range slices.Concat(immediateForwardings(), notAvailableForwardings(), noAnswerForwardings(), manualForwardings(), chains(),
		unannouncedTransfers(), announcedTransfers(), replacingTransfers()) {
		scenes = append(scenes, tour(s, turn)...)
	}
	for _, s := range callsToAPartner() {
		scenes = append(scenes, overBothKinds(s, aliceApart, 0)...)
		scenes = append(scenes, across(s, aliceApart, config.LinkSIPTCP, false))
	}
	scenes = slices.Concat(scenes, unlikeSystems(), crossingTransfers())
	for turn, s := range scenes { // As in perform. Three is prime to the two kinds of link and the four placings.
		s.clear = turn%3 != 0 && !*everyTake
	}
	playAll(t, scenes)
}

// unlikeSystems has scenes in which the service settings of Bob's system are not those of Alice's.
func unlikeSystems() (scenes []*scene) {
	const strict, lax = "forwarding: {max_immediate: 1}, " + atOnce, onSuccess
	twice := given{bob: forwards("$carol", "immediate", never), carol: forwards("$erin", "immediate", never)}
	for turn, services := range [][2]string{{strict, lax}, {lax, strict}} {
		for _, s := range []script{
			{name: "the stricter limit holds", given: twice, play: releasedAt(bob, carol)},
			{name: "either system may release at once", given: transfers(targets[0]), play: func(s *scene) {
				s.radio(carol)
				a, b := s.radio(alice).calls(s.radio(bob))
				transferTo(a, b, targets[0])
			}},
		} {
			for _, take := range overBothKinds(s, aliceApart, turn) {
				take.service, take.bobsService = services[0], services[1]
				scenes = append(scenes, take)
			}
		}
	}
	return scenes
}

// crossingTransfers has both parties transfer at once, each in a system of its own (T7).
func crossingTransfers() (scenes []*scene) {
	for _, c := range bothTransfer() {
		s := script{c.name, c.service, c.given, func(s *scene) { s.Log(c.play(s)) }}
		for turn, p := range []placing{aliceApart, bobApart, allApart} {
			scenes = append(scenes, overBothKinds(s, p, turn)...)
		}
	}
	return scenes
}
