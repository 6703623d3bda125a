package operator

import (
	"fmt"
	"net/http"
	"slices"
	"sync"
	"testing"

	"keyup/actors/admin/api"
	"keyup/actors/admin/people"
	"keyup/test/rig"
)

func TestAnyNodeChangesUsersAndOnlyOneWinsARace(t *testing.T) {
	t.Parallel()
	c := rig.StartCluster(t, 3, peopleFile)
	var clients []api.Client
	for _, m := range c.Members {
		clients = append(clients, rig.API(t, m.HTTP))
	}
	alice, carol := switchOn(t, c.Members[0].SIP, "alice"), switchOn(t, c.Members[1].SIP, "carol", answering)

	// Each node asks in turn, so at least two of them do not have the actors.
	for i, client := range clients {
		name, other := fmt.Sprint("user", i), clients[(i+1)%len(clients)]
		peopleChange(t, client, fmt.Sprintf(`PUT users/%s {"password": "x"}`, name), "PUT aliases/duty/holders/carol")
		peopleChange(t, other, fmt.Sprintf(`PUT users/%s/forwarding?allow=true {"to": "duty", "when": ["immediate"]}`, name))
		peopleWant(t, fetch[people.User](t, client, "users/"+name).Forwarding.To, `"sip:duty"`)
		rig.Eventually(t, func() error { return c.Holds("keyup_users", len(clients)*(5+i)) })
		peopleReach(t, alice, name, carol)
		peopleChange(t, client, "DELETE aliases/duty/holders/carol")
		peopleWant(t, fetch[people.Alias](t, other, "aliases/duty").Holders, `[]`)
	}

	for path, change := range map[string]string{"users/bob": `PATCH %s {"max_calls": 1%d}`, "users/bob/forwarding": `PUT %s {"after_ms": 10%d}`} {
		_, tag := peopleDo[struct{}](t, clients[0], "GET "+path)
		statuses := make([]int, 2*len(clients))
		var racing sync.WaitGroup
		for i := range statuses {
			racing.Go(func() { statuses[i] = statusOf(t, clients[i/2], peopleCall(fmt.Sprintf(change, path, i), tag)) })
		}
		racing.Wait()
		slices.Sort(statuses)
		peopleWant(t, statuses, `[200,412,412,412,412,412]`)
	}

	peopleChange(t, clients[2], "DELETE users/alice")
	rig.Eventually(t, func() error { return c.Holds("keyup_users", len(clients)*6) })
	peopleShutOut(t, alice)

	rig.KillAll(c.Members[0], c.Members[2])
	rig.Eventually(t, func() error {
		if status, err := c.Members[1].Status(); err != nil || status.Quorum {
			return fmt.Errorf("the node still has a quorum, or: %w", err)
		}
		return nil
	})
	for _, line := range []string{`PATCH users/bob {"max_calls": 1}`, "DELETE users/user0", "DELETE users/bob/forwarding", "PUT aliases/duty/holders/carol"} {
		peopleRefusal(t, clients[1], line, http.StatusServiceUnavailable, "quorum")
	}
	if page := fetch[api.Page[people.UserLine]](t, clients[1], "users"); len(page.Items) != 6 {
		t.Errorf("without a quorum the users are %+v", page.Items)
	}
}
