package dialog

import (
	"errors"
	"fmt"
	"iter"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"
)

// Value returns the value of the first header of that name, in any letter case.
func Value(msg sip.Message, header string) (string, bool) {
	for value := range values(msg, header) {
		return value, true
	}
	return "", false
}

// Options returns the tokens of a list such as Supported, Require or Allow,
// however many headers it is spread over.
func Options(msg sip.Message, header string) []string {
	var options []string
	for value := range values(msg, header) {
		for option := range strings.SplitSeq(value, ",") {
			if option = strings.TrimSpace(option); option != "" {
				options = append(options, option)
			}
		}
	}
	return options
}

// HasOption reports whether the token is among a header's [Options].
func HasOption(msg sip.Message, header, token string) bool {
	return slices.ContainsFunc(Options(msg, header), func(option string) bool {
		return strings.EqualFold(option, token)
	})
}

// values avoids sipgo's GetHeaders, which allocates for most headers it passes.
func values(msg sip.Message, name string) iter.Seq[string] {
	return func(yield func(string) bool) {
		for _, header := range msg.(interface{ Headers() []sip.Header }).Headers() {
			if strings.EqualFold(header.Name(), name) && !yield(header.Value()) {
				return
			}
		}
	}
}

// parseSeconds reads delta-seconds, which stop at 2³²-1 (RFC 3261 §20.19).
func parseSeconds(header, text string) (time.Duration, error) {
	seconds, err := strconv.ParseUint(strings.TrimSpace(text), 10, 32)
	if errors.Is(err, strconv.ErrRange) {
		seconds = math.MaxUint32
	} else if err != nil {
		return 0, fmt.Errorf("%s is not a number of seconds: %.20q", header, text)
	}
	return time.Duration(seconds) * time.Second, nil
}

func formatSeconds(d time.Duration) string {
	return strconv.FormatInt(int64(d/time.Second), 10)
}

// param returns the value of a parameter, without its quotes.
func param(params sip.HeaderParams, name string) (string, bool) {
	for _, p := range params {
		if strings.EqualFold(p.K, name) {
			return strings.Trim(p.V, `"`), true
		}
	}
	return "", false
}

func hasParam(params sip.HeaderParams, name string) bool {
	_, ok := param(params, name)
	return ok
}
