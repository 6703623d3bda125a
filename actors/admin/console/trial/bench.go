// Package trial runs three radios beside a node in dev mode, for the console to drive.
// They are clients like any other, on sockets of their own.
package trial

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/asynkron/protoactor-go/actor"

	"keyup/actors/admin/api"
	"keyup/actors/admin/events"
	"keyup/actors/directory"
	"keyup/actors/radio"
	"keyup/cluster"
	"keyup/config"
	"keyup/config/identity"
	"keyup/media/keys"
	"keyup/media/keys/kms"
)

// startLimit allows four transmissions of a REGISTER over UDP.
const startLimit = 5 * time.Second

// names are those of the radios' users, as they are created.
var names = [...]struct{ short, display string }{{"alice", "Alice"}, {"bob", "Bob"}, {"carol", "Carol"}}

// Config is what the radios need of their node.
type Config struct {
	Node      cluster.NodeName
	SIP       netip.AddrPort
	Domain    string
	PSI       identity.ID
	Directory *directory.Directory
	Events    *events.Bus
	Log       *slog.Logger
}

// Bench holds the radios. It is safe for concurrent use.
type Bench struct {
	config Config
	sets   [len(names)]*set

	// switching guards the two below, and is held while radios are switched on or off.
	switching sync.Mutex
	system    *actor.ActorSystem // Nil until they are first switched on.
	closed    bool
}

// NewBench returns a bench whose radios are off.
func NewBench(c Config) *Bench {
	b := &Bench{config: c}
	for i, name := range names {
		user := identity.ID("sip:" + name.short + "@" + c.Domain)
		b.sets[i] = &set{user: user, changed: func() { c.Events.Publish(events.Event{Kind: events.TrialRadio, User: user}) }}
	}
	return b
}

// switchOn starts each radio that is off, and returns the users that it had to create.
// A radio that cannot register says why in its own state.
func (b *Bench) switchOn(ctx context.Context) (created []identity.ID, err error) {
	b.switching.Lock()
	defer b.switching.Unlock()
	if b.closed {
		return nil, api.Refusal(http.StatusServiceUnavailable, "the node is stopping")
	}
	if slices.ContainsFunc(b.sets[:], b.lacksUser) { // Else no quorum is needed.
		if created, err = b.createMissing(ctx); err != nil {
			return nil, err
		}
	}
	if b.system == nil {
		b.system = cluster.NewActorSystem(b.config.Log)
	}
	var starting sync.WaitGroup
	for _, s := range b.sets {
		if s.handle() == nil {
			starting.Go(func() { s.adopt(b.start(ctx, s.user)) })
		}
	}
	starting.Wait()
	return created, nil
}

// password is the one that `keyup radio --dev` and the sample file have.
func password(user identity.ID) string { return user.User() + "-secret" }

func (b *Bench) lacksUser(s *set) bool { return b.config.Directory.Profile(s.user) == nil }

// createMissing changes nothing about a user who exists.
func (b *Bench) createMissing(ctx context.Context) (created []identity.ID, err error) {
	err = b.config.Directory.Edit(ctx, b.config.Domain, func(edit directory.Edit) error {
		var file config.Provisioning
		created = nil
		for i, s := range b.sets {
			if b.lacksUser(s) {
				profile := config.DefaultProfile(s.user)
				profile.Name, profile.Login.Password = names[i].display, password(s.user)
				profile.MayForwardTo.Anyone, profile.MayTransferTo.Anyone = true, true
				file.Users, created = append(file.Users, profile), append(created, s.user)
			}
		}
		return edit.Put(&file)
	})
	if err != nil {
		return nil, api.Refusal(http.StatusConflict, "cannot create the radios' users: %v", err)
	}
	return created, nil
}

func (b *Bench) start(ctx context.Context, user identity.ID) (*radio.Radio, error) {
	profile := b.config.Directory.Profile(user)
	if profile == nil {
		return nil, fmt.Errorf("%s has been removed", user)
	}
	keyring, err := kms.Trial().Issue(keys.Identity(user), time.Now())
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, startLimit)
	defer cancel()
	r, err := radio.Start(ctx, b.system, radio.Config{
		User: user, SIPIdentity: profile.SIPIdentity, Username: profile.Login.Username, Password: password(user),
		Device: "trial radio of " + string(b.config.Node), Server: b.config.SIP, PSI: b.config.PSI, Keyring: keyring,
	})
	if err != nil {
		return nil, fmt.Errorf("%w. A trial radio needs an enabled user with the password of dev mode, NAME-secret, and a node with the trial keys", err)
	}
	return r, nil
}

// switchOff has the radios hang up and log off.
func (b *Bench) switchOff() error {
	b.switching.Lock()
	defer b.switching.Unlock()
	var stopping sync.WaitGroup
	var faults [len(names)]error
	for i, s := range b.sets {
		stopping.Go(func() { faults[i] = s.switchOff() })
	}
	stopping.Wait()
	return errors.Join(faults[:]...)
}

// Close switches the radios off for good.
func (b *Bench) Close() {
	b.switching.Lock()
	b.closed = true
	system := b.system
	b.switching.Unlock()
	if err := b.switchOff(); err != nil {
		b.config.Log.Debug("a trial radio stays registered until that expires", "cause", err)
	}
	if system != nil {
		system.Shutdown()
	}
}
