package cluster

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"keyup/actors/radio"
	"keyup/config/identity"
	"keyup/test/rig"
)

// A clerk changes the forwarding of some users, and remembers what it was told.
// Each change gives the target a display name that has never been used. One
// goroutine at a time may use it.
type clerk struct {
	radio    *radio.Radio
	subjects []identity.ID
	changes  int
	// acknowledged is the latest such name of each subject. A doubtful one was
	// refused or not answered, and may take effect at any time, or never.
	acknowledged map[identity.ID]string
	doubtful     map[identity.ID][]string
}

func (f *fleet) clerk(at *rig.Member, subjects int, adjust ...func(*radio.Config)) *clerk {
	f.t.Helper()
	c := &clerk{radio: f.radio(at, adjust...), acknowledged: map[identity.ID]string{}, doubtful: map[identity.ID][]string{}}
	for range subjects {
		c.subjects = append(c.subjects, f.newUser())
	}
	return c
}

// A refusal is the failure of a request.
type refusal struct{ radio.RequestFailed }

func (r refusal) Error() string { return r.String() }

// notStored reports whether an error is the clear refusal of a change that the store cannot take.
func notStored(err error) bool {
	var r refusal
	return errors.As(err, &r) && r.Status == 503 && strings.Contains(r.Warning.Text, "could not be stored")
}

// reply waits for the settings of a subject that meet a condition.
func (c *clerk) reply(ctx context.Context, subject identity.ID, wanted func(name string) bool) (name string, err error) {
	event, err := radio.AwaitWhere(ctx, c.radio, func(e radio.Event) bool {
		settings, _ := e.(radio.ForwardingSettings)
		failed, _ := e.(radio.RequestFailed)
		name = settings.TargetName
		return settings.Owner == subject && wanted(name) || failed.Subject == subject
	})
	if failed, ok := event.(radio.RequestFailed); ok {
		return "", refusal{failed}
	}
	return name, err
}

// change is a job.
func (c *clerk) change(ctx context.Context) error {
	c.changes++
	subject, name := c.subjects[rand.N(len(c.subjects))], fmt.Sprintf("change %d", c.changes)
	c.radio.ChangeForwarding(subject, radio.ForwardingChange{Target: c.radio.User(), TargetName: name})
	_, err := c.reply(ctx, subject, func(got string) bool { return got == name })
	if err == nil {
		c.acknowledged[subject] = name
	} else {
		c.doubtful[subject] = append(c.doubtful[subject], name)
	}
	return err
}

// audit reads back every setting that has been acknowledged.
func (c *clerk) audit(ctx context.Context) error {
	for c.skipLateReply() {
		continue
	}
	var lost []error
	for subject, want := range c.acknowledged {
		c.radio.QueryForwarding(subject)
		got, err := c.reply(ctx, subject, func(string) bool { return true })
		if err != nil {
			return err
		}
		if got != want && !slices.Contains(c.doubtful[subject], got) {
			lost = append(lost, fmt.Errorf("%s has %q, but %q was acknowledged", subject, got, want))
		}
	}
	return firstOf(lost)
}

func (c *clerk) skipLateReply() bool {
	ctx, cancel := context.WithTimeout(context.Background(), 10*time.Millisecond)
	defer cancel()
	_, err := c.radio.Next(ctx)
	return err == nil
}

func changing(clerks []*clerk) (jobs []job) {
	for _, c := range clerks {
		jobs = append(jobs, c.change)
	}
	return jobs
}

// clerks returns one clerk at each node.
func (f *fleet) clerks(subjects int) (clerks []*clerk) {
	f.t.Helper()
	for i, m := range f.Members {
		clerks = append(clerks, f.clerk(m, subjects, over(transports[i%2])))
	}
	return clerks
}
