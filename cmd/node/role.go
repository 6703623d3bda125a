package main

import (
	"context"

	"keyup/actors/admin/people"
	"keyup/config"
)

type roleCommand struct {
	List   listRolesCommand         `cmd:"" help:"List the roles, and how many users each has."`
	Show   showEntry[people.Role]   `cmd:"" help:"Show a role's keys."`
	Add    addEntry[people.Role]    `cmd:"" help:"Add a role."`
	Set    setEntry[people.Role]    `cmd:"" help:"Change some of a role's keys, for all its users."`
	Remove removeEntry[people.Role] `cmd:"" help:"Remove a role. With --force its users keep its keys as their own."`
}

var roleExamples = []string{
	"list --dev",
	"show dispatcher --all",
	"add crew may_forward_to=anyone floor.max_priority=10",
	"set crew may_call=alice,duty-officer",
	"set crew enabled=false",
	"remove crew",
}

func (*roleCommand) Help() string {
	return "A user has its role's value for each key that it does not set itself.\n\n" + examplesOf(config.KindRole, "")
}

type listRolesCommand struct{ answerFlags }

func (*listRolesCommand) Help() string { return examplesOf(config.KindRole, "list") }

func (c *listRolesCommand) Run(ctx context.Context) error {
	return printList(ctx, c.answerFlags, config.KindRole, nil, people.RoleTable)
}
