package console

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"keyup/actors/radio"
	"keyup/actors/radio/speech"
	"keyup/actors/signalling/body"
	"keyup/config/identity"
)

const (
	// MaxDuration is the longest that a command may talk or wait.
	MaxDuration = 24 * time.Hour

	usualTalk = time.Second
	usualWait = time.Minute
)

// operand is a kind of identity that a command needs, with an example.
type operand struct{ kind, example string }

var aUser, anAlias = operand{"a user", "bob"}, operand{"an alias", "duty-officer"}

// Command is one line of input.
type Command struct {
	place    string // Such as "demo.txt:3".
	verb     string
	call     radio.CallID // 0 leaves the choice to the console.
	user     identity.ID  // Or an alias.
	options  radio.CallOptions
	event    string
	duration time.Duration

	candidates []identity.ID // Of a first-to-answer call.
	into       radio.CallID  // The call that a transfer replaces.
	called     identity.ID   // By a remote call.
	change     *radio.ForwardingChange
	position   radio.Position
	urgency    body.Urgency
	// modified is set by the one word that the verb may end in, such as "off".
	modified bool
}

// A verb is what a command's first word stands for.
type verb struct {
	// read takes the words that follow, and returns those that it has no use for.
	read    func(c *Command, words []string, domain string) ([]string, error)
	ofACall bool
	run     func(*session, Command) error
}

func verbs() map[string]verb {
	return map[string]verb{
		"call":      {read: (*Command).readCall, run: (*session).call},
		"answer":    {ofACall: true, run: (*session).answer},
		"decline":   {ofACall: true, run: (*session).decline},
		"talk":      {read: (*Command).readTalk, ofACall: true, run: (*session).talk},
		"press":     {ofACall: true, run: (*session).press},
		"release":   {ofACall: true, run: (*session).release},
		"forward":   {read: (*Command).readForward, ofACall: true, run: (*session).forward},
		"hold":      {ofACall: true, run: (*session).hold},
		"resume":    {ofACall: true, run: (*session).resume},
		"emergency": {read: (*Command).readEmergency, ofACall: true, run: (*session).emergency},
		"transfer":  {read: (*Command).readTransfer, ofACall: true, run: (*session).transfer},
		"hangup":    {ofACall: true, run: (*session).hangUp},

		"activate":    {read: (*Command).readActivate, run: (*session).activate},
		"deactivate":  {read: (*Command).readAlias, run: (*session).deactivate},
		"aliases":     {run: (*session).aliases},
		"forwarding":  {read: (*Command).readForwarding, run: (*session).forwarding},
		"answer-mode": {read: (*Command).readAnswerMode, run: (*session).answerMode},
		"location":    {read: (*Command).readLocation, run: (*session).location},
		"call-back":   {read: (*Command).readCallBack, run: (*session).callBack},
		"remote-call": {read: (*Command).readRemoteCall, run: (*session).remoteCall},

		"wait":   {read: (*Command).readWait, run: (*session).wait},
		"status": {run: (*session).status},
		"help":   {run: (*session).help},
		"quit":   {run: (*session).quit},
	}
}

// parse reads a line. One that is blank or a comment gives a command with no verb.
func parse(line, domain string) (c Command, err error) {
	words := strings.Fields(line)
	if comment := slices.IndexFunc(words, func(word string) bool { return word[0] == '#' }); comment >= 0 {
		words = words[:comment]
	}
	if len(words) == 0 {
		return c, nil
	}
	c.verb, words = strings.ToLower(words[0]), words[1:]
	v, known := verbs()[c.verb]
	if !known {
		return c, fmt.Errorf("unknown command %.40q: the commands are %s", c.verb, list(verbs()))
	}
	if slices.ContainsFunc(words, func(word string) bool { return strings.ContainsFunc(word, isGarbled) }) {
		return c, errors.New("the line has a control character, or is not UTF-8: save the file as UTF-8")
	}
	if last := len(words) - 1; v.ofACall && last > 0 && strings.EqualFold(words[last-1], "on") {
		if c.call, err = parseCallNumber(words[last]); err != nil {
			return c, err
		}
		words = words[:last-1]
	}
	if v.read != nil {
		words, err = v.read(&c, words, domain)
	}
	if err == nil && len(words) > 0 {
		err = fmt.Errorf("%s has no use for %.40q", c.verb, words[0])
	}
	return c, err
}

func parseCallNumber(word string) (radio.CallID, error) {
	number, err := strconv.ParseUint(word, 10, 32)
	if err != nil || number == 0 {
		return 0, fmt.Errorf("%.40q is not the number of a call", word)
	}
	return radio.CallID(number), nil
}

// cutWord takes a keyword from the front of the words, if it is there.
func cutWord(words []string, keyword string) (rest []string, found bool) {
	if len(words) > 0 && strings.EqualFold(words[0], keyword) {
		return words[1:], true
	}
	return words, false
}

// readID reads the user or alias that follows a verb or a keyword.
func readID(id *identity.ID, after string, what operand, words []string, domain string) (rest []string, err error) {
	if len(words) == 0 {
		return nil, fmt.Errorf("%s needs %s, as in: %[1]s %[3]s", after, what.kind, what.example)
	}
	*id, err = identity.Resolve(words[0], domain)
	return words[1:], err
}

func (c *Command) readUser(words []string, domain string) ([]string, error) {
	return readID(&c.user, c.verb, aUser, words, domain)
}

func list[V any](table map[string]V) string {
	return strings.Join(slices.Sorted(maps.Keys(table)), ", ")
}

func (c *Command) readTalk(words []string, _ string) ([]string, error) {
	c.duration = usualTalk
	rest, err := c.readDuration(words)
	if err == nil && c.duration < speech.FrameTime {
		err = fmt.Errorf("%v is shorter than one frame of %v", c.duration, speech.FrameTime)
	}
	return rest, err
}

func (c *Command) readWait(words []string, _ string) ([]string, error) {
	if len(words) == 0 {
		return nil, errors.New("wait needs an event or a duration, as in: wait incoming, wait 2s")
	}
	if strings.IndexAny(words[0], "0123456789.-+") == 0 {
		return c.readDuration(words)
	}
	c.event, c.duration = strings.ToLower(words[0]), usualWait
	if _, known := awaitable()[c.event]; !known {
		return nil, fmt.Errorf("unknown event %.40q: the events are %s", c.event, list(awaitable()))
	}
	return c.readDuration(words[1:])
}

// readDuration takes 500ms, 2s, "2 s" or 2, if there are any words.
func (c *Command) readDuration(words []string) ([]string, error) {
	if len(words) == 0 {
		return nil, nil
	}
	text, rest := strings.ToLower(words[0]), words[1:]
	if strings.Trim(text, "0123456789.") == "" {
		unit := "s"
		if len(rest) > 0 && slices.Contains([]string{"ms", "s", "m", "h"}, strings.ToLower(rest[0])) {
			unit, rest = strings.ToLower(rest[0]), rest[1:]
		}
		text += unit
	}
	duration, err := time.ParseDuration(text)
	if err != nil || duration <= 0 || duration > MaxDuration {
		return nil, fmt.Errorf("%.40q is not a duration above 0 and up to 24h, like 500ms or 1.5s", words[0])
	}
	c.duration = duration
	return rest, nil
}

// isGarbled finds what would reach the server as another character than was typed.
func isGarbled(r rune) bool { return r == unicode.ReplacementChar || unicode.IsControl(r) }
