package trial

import (
	"net/http"
	"slices"
	"strings"
	"time"

	"keyup/actors/admin/api"
	"keyup/actors/radio"
	"keyup/actors/radio/speech"
	"keyup/config/identity"
)

// longestBurst ends the speech of a radio whose button is never let go.
const longestBurst = 30 * time.Second

// TrialRadios is the state of the bench.
type TrialRadios struct { //nolint:revive // The API's types share one space of names.
	Radios []TrialRadio `json:"radios"`
}

// TrialRadio is what one radio shows.
type TrialRadio struct { //nolint:revive // Likewise.
	User        identity.ID `json:"user"`
	Name        string      `json:"name,omitempty"`
	On          bool        `json:"on"`
	Registered  bool        `json:"registered"`
	Fault       string      `json:"fault,omitempty" doc:"Why it could not be switched on."`
	MayForward  bool        `json:"may_forward"`
	MayTransfer bool        `json:"may_transfer"`
	Call        *RadioCall  `json:"call,omitempty" doc:"The call that commands act on: one that rings, or else the newest."`
	Log         []RadioLine `json:"log,omitempty" doc:"What the radio has said of late, oldest first."`
}

// RadioCall is a call as a radio sees it.
type RadioCall struct {
	Peer        identity.ID `json:"peer"`
	Phase       string      `json:"phase" enum:"calling,ringing,answering,connected"`
	Floor       string      `json:"floor" enum:"idle,asking,talking,listening"`
	ForwardedBy identity.ID `json:"forwarded_by,omitempty"`
	Sent        int         `json:"frames_sent"`
	Heard       int         `json:"frames_heard"`
}

// RadioLine is one thing that a radio has said.
type RadioLine struct {
	Time time.Time `json:"time"`
	Text string    `json:"text"`
}

// RadioCommand is the press of a button.
type RadioCommand struct {
	Command string `json:"command" enum:"call,answer,talk,stop-talking,forward,transfer,hang-up"`
	To      string `json:"to,omitempty" doc:"The user or alias to call, or to forward or transfer to."`
}

// AddTo serves the bench.
func (b *Bench) AddTo(a *api.API) {
	const all = "/trial/radios"
	api.Route(a, api.Op{Name: "getTrialRadios", Method: http.MethodGet, Path: all, Summary: "This node's three trial radios. Only in dev mode."},
		func(*api.Request) (TrialRadios, error) { return b.view(), nil })
	api.Route(a, api.Op{
		Name: "startTrialRadios", Method: http.MethodPost, Path: all, Limit: api.ChangeLimit,
		Summary: "Switch the trial radios on, and create those of alice, bob and carol who do not exist.",
	}, func(r *api.Request) (TrialRadios, error) {
		created, err := b.switchOn(r.Context())
		if len(created) > 0 {
			r.Note("created %s", created)
		}
		return b.view(), err
	})
	api.Route(a, api.Op{Name: "stopTrialRadios", Method: http.MethodDelete, Path: all, Summary: "Switch the trial radios off. Their users stay."},
		func(*api.Request) (TrialRadios, error) {
			err := b.switchOff()
			return b.view(), err
		})
	api.RouteWith(a, api.Op{
		Name: "commandTrialRadio", Method: http.MethodPost, Path: all + "/{user}",
		Summary: "Press a button of a trial radio. What comes of it shows in its state, after an event of the kind trial-radio.",
	}, b.command)
}

func (b *Bench) view() (all TrialRadios) {
	for _, s := range b.sets {
		v := s.view()
		if profile := b.config.Directory.Profile(s.user); profile != nil {
			v.Name, v.MayTransfer = profile.Name, !profile.MayTransferTo.Nobody()
			v.MayForward = !profile.MayForwardTo.Nobody() || !profile.MayForwardManuallyTo.Nobody()
		}
		all.Radios = append(all.Radios, v)
	}
	return all
}

func (b *Bench) command(r *api.Request, c RadioCommand) (TrialRadios, error) {
	user, err := r.ID("user")
	if err != nil {
		return TrialRadios{}, err
	}
	i := slices.IndexFunc(b.sets[:], func(s *set) bool { return s.user == user })
	if i < 0 {
		return TrialRadios{}, api.Refusal(http.StatusNotFound, "%s has no trial radio: alice, bob and carol have", user)
	}
	var to identity.ID
	if c.Command == "call" || c.Command == "forward" || c.Command == "transfer" {
		if c.To == "" {
			return TrialRadios{}, api.Refusal(http.StatusBadRequest, "to: say whom to %s", c.Command)
		}
		if to, err = r.Resolve(c.To); err != nil {
			return TrialRadios{}, err
		}
	}
	handle := b.sets[i].handle()
	if handle == nil {
		return TrialRadios{}, api.Refusal(http.StatusConflict, "the radio of %s is off: switch the radios on", user)
	}
	if err := press(handle, c.Command, to); err != nil {
		return TrialRadios{}, err
	}
	r.Note("%s", strings.TrimSpace(c.Command+" "+string(to)))
	b.sets[i].changed()
	return b.view(), nil
}

func press(r *radio.Radio, command string, to identity.ID) error {
	calls := r.Status().Calls
	var act func(radio.CallID)
	switch command {
	case "call":
		r.Call(to, radio.CallOptions{})
		return nil
	case "stop-talking": // In every call, as another may have come to the fore since the button went down.
		for _, c := range calls {
			r.Release(c.Call)
		}
		return nil
	case "answer":
		act = r.Answer
	case "talk":
		act = func(id radio.CallID) { r.Talk(id, int(longestBurst/speech.FrameTime)) }
	case "forward":
		act = func(id radio.CallID) { r.Forward(id, to) }
	case "transfer":
		act = func(id radio.CallID) { r.Transfer(id, to) }
	case "hang-up":
		act = r.HangUp
	default:
		return api.Refusal(http.StatusBadRequest, "command: %.40q is none of call, answer, talk, stop-talking, forward, transfer and hang-up", command)
	}
	call, ok := foremost(calls)
	if !ok {
		return api.Refusal(http.StatusConflict, "the radio of %s is in no call", r.User())
	}
	act(call.Call)
	return nil
}
