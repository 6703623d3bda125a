// Retype gives generated protobuf fields the Go type that a trailing comment
// names, as in `string user = 1; // as identity.ID`. The protobuf runtime goes by
// a field's kind, so the wire format stays the same, and the compiler can tell a
// user from a call.
package main

import (
	"fmt"
	"go/format"
	"log"
	"os"
	"regexp"
	"strings"
)

var (
	structLine = regexp.MustCompile(`^type (\w+) struct`)
	fieldLine  = regexp.MustCompile("^\t(\\w+) +(\\[\\])?(\\w+) +(`.*`) +// as (\\S+)$")
	imports    = map[string]string{
		"identity.ID": "keyup/config/identity", "config.KMS": "keyup/config", "config.PartnerName": "keyup/config", "time.Duration": "time",
	}
)

func main() {
	for _, path := range os.Args[1:] {
		if err := retypeFile(path); err != nil {
			log.Fatalf("%s: %v", path, err)
		}
	}
}

func retypeFile(path string) error {
	source, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	formatted, err := format.Source([]byte(retype(string(source))))
	if err != nil {
		return err
	}
	return os.WriteFile(path, formatted, 0o644)
}

func retype(source string) string {
	var owner string
	for line := range strings.SplitSeq(source, "\n") {
		if match := structLine.FindStringSubmatch(line); match != nil {
			owner = match[1]
		}
		match := fieldLine.FindStringSubmatch(line)
		if match == nil {
			continue
		}
		name, slice, plain, tag, precise := match[1], match[2], match[3], match[4], match[5]
		getter := fmt.Sprintf("func (x *%s) Get%s() %s", owner, name, slice)
		source = strings.Replace(source, line, fmt.Sprintf("\t%s %s%s %s", name, slice, precise, tag), 1)
		source = strings.Replace(source, getter+plain, getter+precise, 1)
		if path := imports[precise]; path != "" && !strings.Contains(source, `"`+path+`"`) {
			source = strings.Replace(source, "import (\n", "import (\n\t\""+path+"\"\n", 1)
		}
	}
	return source
}
