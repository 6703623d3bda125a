package table

import "testing"

func TestUsersTextNeitherBreaksALineNorSteersTheTerminal(t *testing.T) {
	users := New("NAME", "ROLE")
	users.Add("Zoë\n\x1b[2J\t\u202e", "")
	if got, want := users.String(), "NAME                  ROLE\n"+`Zoë\n\x1b[2J\t\u202e  -`+"\n"; got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}
