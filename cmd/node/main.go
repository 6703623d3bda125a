// Keyup is a server for 3GPP Mission Critical Push To Talk private calls.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/alecthomas/kong"
)

type commandLine struct {
	Demo           demoCommand  `cmd:"" help:"Play plain, forwarded and transferred calls on loopback, and draw them."`
	Serve          serveCommand `cmd:"" help:"Run a node."`
	Radio          radioCommand `cmd:"" help:"Run an MCPTT client, from a terminal or a script."`
	peopleCommands `embed:""`
	Call           callCommand    `cmd:"" help:"See live and past calls, explain where one would go, and release or transfer one."`
	Cluster        clusterCommand `cmd:"" help:"See a cluster, and drain or remove its nodes."`
	Partner        partnerCommand `cmd:"" help:"Connect to other organisations' systems, and change or cut off those links."`
	bulkCommands   `embed:""`
	checkCommands  `embed:""`
	Audit          auditCommand   `cmd:"" help:"List what operators have changed, or tried to."`
	KMS            kmsCommand     `cmd:"" name:"kms" help:"Issue keys to radios and servers, for a trial."`
	Version        versionCommand `cmd:"" help:"Print the version."`
}

func main() { os.Exit(run()) }

func run() int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop) // A second signal ends the process at once.
	// A reader that leaves, as head does, must not cut short a call or a clean-up.
	signal.Ignore(syscall.SIGPIPE)

	command, err := newParser(ctx).Parse(spelledOut(os.Args[1:]))
	if err != nil {
		fmt.Fprintf(os.Stderr, "keyup: %v\nSee %s --help.\n", err, commandIn(err))
		return exitUsage
	}
	if err := command.Run(); err != nil {
		fmt.Fprintf(os.Stderr, "keyup: %v%s\n", err, hintFor(err))
		return exitStatus(err)
	}
	return 0
}

func newParser(ctx context.Context) *kong.Kong {
	return kong.Must(&commandLine{}, kong.Name("keyup"),
		kong.Description("A server for MCPTT private calls, with forwarding and transfer."),
		kong.ConfigureHelp(kong.HelpOptions{Compact: true, NoExpandSubcommands: true}),
		kong.BindTo(ctx, (*context.Context)(nil)))
}

// spelledOut takes the other ways in which people ask for help, or for the version.
func spelledOut(arguments []string) []string {
	switch {
	case len(arguments) == 0:
		return []string{"--help"}
	case arguments[0] == "help":
		return append(arguments[1:], "--help")
	case arguments[0] == "--version":
		return []string{"version"}
	}
	return arguments
}

// commandIn returns as much of the command as was read before a mistake.
func commandIn(err error) string {
	if mistake, ok := errors.AsType[*kong.ParseError](err); ok && mistake.Context != nil && mistake.Context.Selected() != nil {
		return mistake.Context.Selected().FullPath()
	}
	return "keyup"
}

// example is the help of a command that needs no more.
func example(arguments string) string { return "Example:\n\n\tkeyup " + arguments }
