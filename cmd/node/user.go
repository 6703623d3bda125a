package main

import (
	"context"
	"errors"
	"net/url"
	"strconv"
	"time"

	"keyup/actors/admin/api"
	"keyup/actors/admin/people"
	"keyup/config"
)

type userCommand struct {
	List    listUsersCommand         `cmd:"" help:"List users, with their state and forwarding."`
	Show    showEntry[people.User]   `cmd:"" help:"Show a user's keys, clients, forwarding and aliases."`
	Add     addUserCommand           `cmd:"" help:"Add a user."`
	Set     setUserCommand           `cmd:"" help:"Change some of a user's keys, or its password."`
	Remove  removeEntry[people.User] `cmd:"" help:"Remove a user, log it off and end its calls."`
	Forward forwardCommand           `cmd:"" help:"Show or set where a user's calls are forwarded."`
}

var userExamples = []string{
	"list --dev",
	"list smith --role dispatcher --registered --json",
	"show alice",
	"show alice --all",
	"add erin name='Erin Smith' role=dispatcher --password-file erin.txt",
	"add gate password_login=false may_call=alice,bob",
	"set erin max_calls=2 may_transfer_to+=bob",
	"set erin max_calls= --ask-password",
	"remove erin",
	"remove carol --force",
	"forward bob carol --allow",
	"forward bob duty-officer --when no-answer,not-available --after 10s",
	"forward bob --off",
	"forward bob --reset",
	"forward bob",
}

func (*userCommand) Help() string {
	return "Every change takes effect at once, on every node.\n\n" + examplesOf(config.KindUser, "")
}

type listUsersCommand struct {
	Text       string `arg:"" optional:"" help:"Only those with this in their ID or name."`
	Role       string `placeholder:"NAME" help:"Only those with this role."`
	Registered *bool  `negatable:"" help:"Only those who have a client, or who have none."`
	answerFlags
}

func (*listUsersCommand) Help() string { return examplesOf(config.KindUser, "list") }

func (c *listUsersCommand) Run(ctx context.Context) error {
	query := url.Values{"q": {c.Text}, "role": {c.Role}}
	if c.Registered != nil {
		query.Set("registered", strconv.FormatBool(*c.Registered))
	}
	return printList(ctx, c.answerFlags, config.KindUser, query, people.UserTable)
}

type addUserCommand struct {
	addEntry[people.User]
	passwordFlags
}

func (c *addUserCommand) Run(ctx context.Context) error {
	return printChange(ctx, c.answerFlags, c.Name, c.Keys, people.Add[people.User], func(changes people.Changes) error {
		c.AskPassword = c.AskPassword || c.isNeeded(changes.Keys)
		return c.addTo(ctx, changes.Keys)
	})
}

type setUserCommand struct {
	setEntry[people.User]
	passwordFlags
}

func (c *setUserCommand) Run(ctx context.Context) error {
	return printChange(ctx, c.answerFlags, c.Name, c.Keys, people.Set[people.User], func(changes people.Changes) error {
		if err := c.addTo(ctx, changes.Keys); err != nil {
			return err
		}
		return needSome(changes)
	})
}

type forwardCommand struct {
	User   string             `arg:"" help:"Whose calls."`
	Target string             `arg:"" optional:"" help:"The user or alias that gets them."`
	When   []people.Condition `xor:"when" enum:"immediate,no-answer,not-available" placeholder:"CONDITION" help:"Any of immediate, no-answer and not-available. With a target the default is immediate, or no-answer if there is --after."`
	Off    bool               `xor:"when" help:"Forward nothing, and keep the target."`
	After  *time.Duration     `placeholder:"TIME" help:"How long a call rings before no-answer forwarding. 0 is the profile's."`
	Manual *bool              `negatable:"" help:"Let the user forward a call while it rings, or not."`
	Allow  bool               `help:"Add the target to the user's may_forward_to, if that lacks it."`
	Reset  bool               `help:"Drop the user's own settings, so that the profile's apply."`
	answerFlags
}

func (*forwardCommand) Help() string {
	return "This is the setting that the user can also change from a radio. A call that is ringing follows it.\n\n" + examplesOf(config.KindUser, "forward")
}

func (c *forwardCommand) Run(ctx context.Context) error {
	change := c.change()
	return printAnswer(c.answerFlags, func(client api.Client) (people.UserForwarding, error) {
		switch {
		case c.Reset && !change.Empty():
			return people.UserForwarding{}, misuse{errors.New("--reset drops every setting, and so takes no other")}
		case c.After != nil && *c.After%time.Millisecond != 0:
			return people.UserForwarding{}, misuse{errors.New("--after: give a whole number of milliseconds or more, like 10s")}
		case c.Reset:
			return people.ResetForwarding(ctx, client, c.User)
		case change.Empty():
			return people.GetForwarding(ctx, client, c.User)
		}
		return people.SetForwarding(ctx, client, c.User, change, c.Allow)
	}, people.UserForwarding.Report)
}

func (c *forwardCommand) change() people.ForwardingChange {
	change := people.ForwardingChange{To: c.Target, Manual: c.Manual}
	if c.After != nil {
		change.AfterMS = new(c.After.Milliseconds())
	}
	switch {
	case c.Off:
		change.When = []people.Condition{}
	case len(c.When) > 0:
		change.When = c.When
	case c.Target != "" && c.After != nil:
		change.When = []people.Condition{people.NoAnswer}
	case c.Target != "":
		change.When = []people.Condition{people.Immediate}
	}
	return change
}
