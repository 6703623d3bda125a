package cms

import (
	"cmp"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"

	"keyup/config"
)

// A reader takes the parameters out of one document. It remembers the first mistake.
type reader struct {
	file string
	err  error
}

func (r *reader) fail(at *element, format string, args ...any) {
	if r.err == nil {
		r.err = fmt.Errorf("%s:%d: <%.80s>: %s", r.file, at.line, at.local, fmt.Sprintf(format, args...))
	}
}

// one uses the element at a path, and returns nil if there is none. Several, as in two rules, must agree.
func (r *reader) one(e *element, p path) *element {
	found := e.all(p)
	if found == nil {
		return nil
	}
	for _, each := range found {
		if each.used = true; each.value() != found[0].value() {
			r.fail(each, "it has another value on line %d: keep one", found[0].line)
		} else if len(each.children) > 0 {
			r.fail(each, "expected text, not elements: write < as &lt;")
		}
	}
	return found[0]
}

func (r *reader) boolean(e *element, p path, ifAbsent bool) bool {
	found := r.one(e, p)
	if found == nil {
		return ifAbsent
	}
	switch strings.ToLower(found.value()) {
	case "true", "1":
		return true
	case "false", "0":
	default:
		r.fail(found, "%.40q is neither true nor false", found.value())
	}
	return false
}

// number returns zero if the element is absent.
func (r *reader) number(e *element, p path) int {
	found := r.one(e, p)
	if found == nil {
		return 0
	}
	n, err := strconv.Atoi(found.value())
	if err != nil || n < 0 {
		r.fail(found, "%.40q is not a whole number of 0 or more", found.value())
	}
	return n
}

// durationForm is xs:duration, less years and months, which have no fixed length.
var durationForm = regexp.MustCompile(`^P(?:0+Y)?(?:0+M)?(?:(\d{1,4})D)?(?:T(?:(\d{1,6})H)?(?:(\d{1,7})M)?(?:(\d{1,9}(?:\.\d+)?)S)?)?$`)

// duration returns zero if the element is absent.
func (r *reader) duration(e *element, p path) time.Duration {
	found := r.one(e, p)
	if found == nil {
		return 0
	}
	parts := durationForm.FindStringSubmatch(found.value())
	if parts == nil || strings.HasSuffix(found.value(), "P") || strings.HasSuffix(found.value(), "T") {
		r.fail(found, "%.40q is not a length of time: write it like PT10S, PT0.5S or PT1H30M", found.value())
		return 0
	}
	days, _ := strconv.Atoi(cmp.Or(parts[1], "0")) // The form allows only digits, and too few to overflow.
	rest, _ := time.ParseDuration("0" + parts[2] + "h0" + parts[3] + "m0" + parts[4] + "s")
	return time.Duration(days)*24*time.Hour + rest
}

func spellDuration(d time.Duration) string {
	fraction := strings.TrimRight(fmt.Sprintf(".%09d", d%time.Second), "0")
	return fmt.Sprintf("PT%d%sS", d/time.Second, strings.TrimSuffix(fraction, "."))
}

// unlessZero is for an element whose absence means no limit, or the service's.
func unlessZero[T int | time.Duration](n T, spell func(T) string) string {
	if n == 0 {
		return ""
	}
	return spell(n)
}

const keptKey = "kept_xml"

// keep adds to the keys what is left of a document.
func (r *reader) keep(root *element, keys config.Keys) {
	if root.used = true; !root.prune() {
		return
	}
	kept := root.oneLine()
	if len(kept) > config.MaxKeptXML {
		r.fail(root, "the parameters that Keyup does not use take %d octets, and at most %d can be kept", len(kept), config.MaxKeptXML)
	}
	keys[keptKey] = kept
}

// restore returns the root of a document with what was kept. Text that is no such document,
// as somebody may have typed under kept_xml, stays among Keyup's own keys.
func restore(root name, kept config.KeptXML, own config.Keys) *element {
	if kept != "" {
		if e, err := parse("", []byte(kept)); err == nil && e.name == root {
			delete(own, keptKey)
			return e
		}
	}
	return &element{name: root}
}
