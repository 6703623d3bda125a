package main

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"strings"

	"keyup/actors/admin/api"
	"keyup/actors/admin/people"
	"keyup/actors/admin/table"
	"keyup/config"
)

// peopleCommands manage who may call. What they have in common is in this file.
type peopleCommands struct {
	User    userCommand    `cmd:"" help:"List, add, change and remove users, and set their forwarding."`
	Role    roleCommand    `cmd:"" help:"List, add, change and remove the roles that users share."`
	Alias   aliasCommand   `cmd:"" help:"List, add, change and remove functional aliases, and say who holds them."`
	Service serviceCommand `cmd:"" help:"Show and change the settings that apply to every user."`
}

const keysHelp = `The keys are those of a provisioning file, with a dot after a section's name. A list has commas
between its items, and alice is short for her ID. `

const setHelp = keysHelp + `KEY= with no value takes a key back to the role's
value or the default. KEY+=NAME and KEY-=NAME add to a list of users or aliases, and take from it.

`

var entryExamples = map[config.Kind][]string{config.KindUser: userExamples, config.KindRole: roleExamples, config.KindAlias: aliasExamples, config.KindService: serviceExamples}

// examplesOf returns the examples of one command, or with no verb the first of each.
func examplesOf(kind config.Kind, verb string) string {
	text, last := "Examples:\n", ""
	for _, example := range entryExamples[kind] {
		its, _, _ := strings.Cut(example, " ")
		if its == verb || verb == "" && its != last {
			text += fmt.Sprintf("\n\tkeyup %s %s", kind, example)
		}
		last = its
	}
	return text
}

func kindOf[E people.Entry]() config.Kind { return (*new(E)).Kind() }

// answerFlags are those of a command that prints one answer of the API.
type answerFlags struct {
	adminFlags
	jsonFlag
}

func printAnswer[Answer any](f answerFlags, ask func(api.Client) (Answer, error), report func(Answer) string) error {
	client, err := f.client()
	if err != nil {
		return err
	}
	answer, err := ask(client)
	if err != nil {
		return err
	}
	return f.print(answer, report(answer))
}

func printList[Line any](ctx context.Context, f answerFlags, kind config.Kind, query url.Values, report func([]Line) string) error {
	return printAnswer(f, func(c api.Client) ([]Line, error) { return people.List[Line](ctx, c, kind, query) }, report)
}

func printEntry[E people.Entry](ctx context.Context, f answerFlags, name string, all bool) error {
	return printAnswer(f, func(c api.Client) (E, error) { return people.Get[E](ctx, c, name) }, func(entry E) string { return entry.Report(all) })
}

// A keyChange is [people.Add] or [people.Set].
type keyChange[E people.Entry] func(context.Context, api.Client, string, people.Changes) (E, error)

// printChange makes a change of the pairs, to which complete may add.
func printChange[E people.Entry](ctx context.Context, f answerFlags, name string, pairs []string, change keyChange[E], complete func(people.Changes) error) error {
	changes, err := people.ReadChanges(pairs)
	if err != nil {
		return misuse{err}
	}
	return printAnswer(f, func(c api.Client) (entry E, err error) {
		if err := complete(changes); err != nil {
			return entry, misuse{err}
		}
		return change(ctx, c, name, changes)
	}, func(entry E) string { return entry.Report(false) })
}

func needSome(changes people.Changes) error {
	if changes.Empty() {
		return errors.New("nothing is to change: give one or more KEY=VALUE")
	}
	return nil
}

// entryArguments are those of every command that is about one user, role or alias.
type entryArguments struct {
	Name string `arg:"" help:"Its name. That of a user or an alias may be short, like alice."`
	answerFlags
}

type keyArguments struct {
	Keys []string `arg:"" optional:"" sep:"none" name:"key=value" help:"Keys of a provisioning file."`
}

type showEntry[E people.Entry] struct {
	entryArguments
	All bool `help:"List every key in force, and not only its own."`
}

func (*showEntry[E]) Help() string { return examplesOf(kindOf[E](), "show") }

func (c *showEntry[E]) Run(ctx context.Context) error {
	return printEntry[E](ctx, c.answerFlags, c.Name, c.All)
}

type addEntry[E people.Entry] struct {
	entryArguments
	keyArguments
}

func (*addEntry[E]) Help() string { return keysHelp + "\n\n" + examplesOf(kindOf[E](), "add") }

func (c *addEntry[E]) Run(ctx context.Context) error {
	return printChange(ctx, c.answerFlags, c.Name, c.Keys, people.Add[E], func(people.Changes) error { return nil })
}

type setEntry[E people.Entry] struct {
	entryArguments
	keyArguments
}

func (*setEntry[E]) Help() string { return setHelp + examplesOf(kindOf[E](), "set") }

func (c *setEntry[E]) Run(ctx context.Context) error {
	return printChange(ctx, c.answerFlags, c.Name, c.Keys, people.Set[E], needSome)
}

type removeEntry[E people.Entry] struct {
	entryArguments
	Force bool `help:"Also take it out of whatever names it."`
}

func (*removeEntry[E]) Help() string {
	return "Without --force it is refused while anything names it. Nobody gains a right by a removal.\n\n" + examplesOf(kindOf[E](), "remove")
}

func (c *removeEntry[E]) Run(ctx context.Context) error {
	return printAnswer(c.answerFlags, func(client api.Client) (E, error) { return people.Remove[E](ctx, client, c.Name, c.Force) },
		func(entry E) string { return fmt.Sprintf("The %s %s is removed.\n", entry.Kind(), table.Text(c.Name)) })
}
