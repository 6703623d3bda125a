package main

import (
	"context"
	"net/url"

	"keyup/actors/admin/api"
	"keyup/actors/admin/people"
	"keyup/config"
)

type aliasCommand struct {
	List       listAliasesCommand        `cmd:"" help:"List the aliases, and who holds them."`
	Show       showEntry[people.Alias]   `cmd:"" help:"Show an alias's keys and holders."`
	Add        addEntry[people.Alias]    `cmd:"" help:"Add an alias."`
	Set        setEntry[people.Alias]    `cmd:"" help:"Change some of an alias's keys."`
	Remove     removeEntry[people.Alias] `cmd:"" help:"Remove an alias, and end its activations."`
	Activate   activateCommand           `cmd:"" help:"Have a registered user hold an alias."`
	Deactivate deactivateCommand         `cmd:"" help:"Have a user let go of an alias."`
}

var aliasExamples = []string{
	"list --dev",
	"list duty --json",
	"show duty-officer",
	"add signaller name=Signaller users=alice,bob max_holders=1",
	"set signaller users+=carol users-=alice",
	"set signaller take_over=true selection=idle",
	"remove signaller",
	"activate duty-officer bob",
	"activate signaller carol --take-over",
	"deactivate duty-officer bob",
}

func (*aliasCommand) Help() string {
	return "A call to an alias goes to one of its users who holds it.\n\n" + examplesOf(config.KindAlias, "")
}

type listAliasesCommand struct {
	Text string `arg:"" optional:"" help:"Only those with this in their ID or name."`
	answerFlags
}

func (*listAliasesCommand) Help() string { return examplesOf(config.KindAlias, "list") }

func (c *listAliasesCommand) Run(ctx context.Context) error {
	return printList(ctx, c.answerFlags, config.KindAlias, url.Values{"q": {c.Text}}, people.AliasTable)
}

type holderArguments struct {
	Alias string `arg:"" help:"The alias."`
	User  string `arg:"" help:"One of its users."`
	answerFlags
}

type activateCommand struct {
	holderArguments
	TakeOver bool `help:"If it is full, displace whoever has held it longest. The alias and the user must both allow that."`
}

func (*activateCommand) Help() string {
	return "The rules are those for the user's own radio, which is told.\n\n" + examplesOf(config.KindAlias, "activate")
}

func (c *activateCommand) Run(ctx context.Context) error {
	return printAnswer(c.answerFlags, func(client api.Client) (people.AliasHolders, error) {
		return people.Activate(ctx, client, c.Alias, c.User, c.TakeOver)
	}, people.AliasHolders.Report)
}

type deactivateCommand struct{ holderArguments }

func (*deactivateCommand) Help() string { return examplesOf(config.KindAlias, "deactivate") }

func (c *deactivateCommand) Run(ctx context.Context) error {
	return printAnswer(c.answerFlags, func(client api.Client) (people.AliasHolders, error) {
		return people.Deactivate(ctx, client, c.Alias, c.User)
	}, people.AliasHolders.Report)
}
