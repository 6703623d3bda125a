package main

import (
	"context"

	"keyup/actors/admin/people"
	"keyup/config"
)

type serviceCommand struct {
	Show showServiceCommand `cmd:"" help:"Show every setting in force."`
	Set  setServiceCommand  `cmd:"" help:"Change some of the settings."`
}

var serviceExamples = []string{
	"show --dev",
	"set forwarding.no_answer_after=20s calls.ring_timeout=45s",
	"set calls.ring_timeout=",
}

func (*serviceCommand) Help() string { return examplesOf(config.KindService, "") }

type showServiceCommand struct{ answerFlags }

func (*showServiceCommand) Help() string { return examplesOf(config.KindService, "show") }

func (c *showServiceCommand) Run(ctx context.Context) error {
	return printEntry[people.Service](ctx, c.answerFlags, "", true)
}

type setServiceCommand struct {
	keyArguments
	answerFlags
}

func (*setServiceCommand) Help() string {
	return "The keys are those under service in a provisioning file. KEY= with no value takes one back to its default.\n\n" + examplesOf(config.KindService, "set")
}

func (c *setServiceCommand) Run(ctx context.Context) error {
	return printChange(ctx, c.answerFlags, "", c.Keys, people.Set[people.Service], needSome)
}
