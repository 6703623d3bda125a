package edge_test

import (
	"net/url"
	"testing"

	"keyup/actors/admin/api"
	"keyup/actors/admin/steer"
	"keyup/actors/message"
	"keyup/config"
	"keyup/test/rig"
)

// alicesCall returns the API, and the one call that Alice is in.
func (c cast) alicesCall() (client api.Client, id message.CallID) {
	t := c.alice.t
	client = api.Client{Server: &url.URL{Scheme: "http", Host: c.node.HTTP().String()}, Token: config.NewSecret(config.DevAdminToken)}
	rig.Eventually(t, func() (err error) {
		id, err = steer.Find(t.Context(), client, "alice")
		return err
	})
	return client, id
}

func TestOperatorTransfersAPhone(t *testing.T) {
	c := newCast(t, "ppm", atOnce)
	a, b := connect(c.alice, c.alice.calls("bob", silence), c.bob, silence)
	client, id := c.alicesCall()
	if _, err := steer.Transfer(t.Context(), client, id, steer.TransferOrder{Party: "alice", To: "carol"}); err != nil {
		t.Fatal(err)
	}
	b.nextInDialog().has("^BYE", "transferred")
	second, carols := c.alice.speaksWith(c.carol, a.isReferred())
	a.reports(200)
	a.nextInDialog().has("^BYE", "transferred")
	second.hangUp(carols)
}

func TestOperatorReleasesACall(t *testing.T) {
	c := newCast(t, "mpm", atOnce)
	a, b := connect(c.alice, c.alice.calls("bob", silence), c.bob, silence)
	client, id := c.alicesCall()
	if _, err := steer.Release(t.Context(), client, id); err != nil {
		t.Fatal(err)
	}
	a.nextInDialog().has("^BYE", "released by operator", "administrator-action")
	b.nextInDialog().has("^BYE", "released by operator")
}
