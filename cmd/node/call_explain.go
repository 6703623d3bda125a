package main

import (
	"context"
	"errors"
	"net/url"
	"strconv"

	"keyup/actors/admin/api"
	"keyup/actors/admin/explain"
)

// steerCommands say and change where calls go.
type steerCommands struct {
	Explain  explainCommand  `cmd:"" help:"Say where a call would go now, and by which rules, without placing it."`
	Release  releaseCommand  `cmd:"" help:"End a call that rings or is established."`
	Transfer transferCommand `cmd:"" help:"Have one party of a call call somebody else, and release the other."`
}

type explainCommand struct {
	From      string `arg:"" help:"The caller: a name such as alice, or an MCPTT ID."`
	To        string `arg:"" help:"The user or alias that is called."`
	Mode      string `enum:"manual,automatic,forced,unstated" default:"manual" help:"The commencement mode: ${enum}."`
	Emergency bool   `help:"Make it an emergency call."`
	As        string `placeholder:"ALIAS" help:"An alias that the caller calls under."`
	adminFlags
	jsonFlag
}

func (*explainCommand) Help() string {
	return `It exits with 0 if somebody would ring, and with 1 if nobody would.

Examples:

	keyup call explain alice bob --dev
	keyup call explain alice duty-officer --emergency --mode automatic --dev
	keyup call explain alice erin@fire.example --as signaller --json --dev`
}

func (c *explainCommand) Run(ctx context.Context) error {
	client, err := c.client()
	if err != nil {
		return err
	}
	query := url.Values{"from": {c.From}, "to": {c.To}, "mode": {c.Mode}, "emergency": {strconv.FormatBool(c.Emergency)}, "as": {c.As}}
	explanation, err := api.Do[explain.Explanation](ctx, client, api.Call{Path: []string{"explain"}, Query: query})
	if err == nil {
		err = c.print(explanation, explanation.Report())
	}
	if err == nil && !explanation.Rings {
		return errors.New("nobody would ring")
	}
	return err
}
