package config

import (
	"regexp"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/unicode"
)

func saved(e encoding.Encoding, text string) string { return must(e.NewEncoder().String(text)) }

func TestSampleSheet(t *testing.T) {
	sheet, file := must(LoadProvisioning("samples/users.csv")), must(LoadProvisioning("samples/users.yaml"))
	wantEqual(t, sheet.Users[3], file.Users[3])
	wantEqual(t, sheet.Users[1].Forwarding, file.Users[1].Forwarding)
	wantEqual(t, sheet.Aliases, file.Aliases)
	wantMistakes(t, sheet.Check(store{}))
}

func TestSheetReadsTheSameHoweverItWasSaved(t *testing.T) {
	const header = "id,name,password,enabled,max_calls,may_call\n"
	const a, b = "sip:alice@example.org,Alice Müller,sécret€,true,1200,tel:1 tel:2\n", "sip:bob@example.org,Bob,0012,false,,\n"
	const clean = header + a + b
	want := []Profile{user(aliceID, "Alice Müller"), user(bobID, "Bob")}
	want[0].Login.Password, want[0].MaxCalls, want[0].MayCall = "sécret€", 1200, only("tel:1", "tel:2")
	want[1].Login.Password, want[1].Enabled = "0012", false
	with := func(changes ...string) string { return strings.NewReplacer(changes...).Replace(clean) }
	for name, text := range map[string]string{
		"clean":                     clean,
		"UTF-8 with a mark":         saved(unicode.UTF8BOM, clean),
		"Unicode text":              saved(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), with(",", "\t", "\n", "\r\n")),
		"UTF-16BE without a mark":   saved(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), clean),
		"German Excel":              saved(charmap.Windows1252, with(",", ";", "true", "WAHR", "false", "FALSCH", "1200", "1.200,00")),
		"accents apart":             with("ü", "u\u0308", "é", "e\u0301"),
		"CR":                        with("\n", "\r"),
		"no last line end":          strings.TrimSpace(clean),
		"a sep line":                "sep=|\n" + with(",", "|"),
		"headings in words":         " MCPTT ID ,Display Name,PASSWORD,Enabled,Max calls,May-Call\n" + a + b,
		"title rows":                "\"Radio\" users; id, name\nID,42\n,,\n\n" + clean,
		"empty rows and columns":    with("\n", ",,\n,,,,,,,,,,\n \n"),
		"separators after the data": header + strings.ReplaceAll(a+b, "\n", ",\n"),
		"a short row":               with("false,,", "false"),
		"spaces":                    with(",", " , "),
		"quotes":                    `"` + strings.TrimSuffix(with(",", `","`, "\n", "\"\n\""), `"`),
		"yes and no":                with("true", "Yes", "false", "N"),
		"an exponent":               with("1200", "1.20E+03"),
		"thousands":                 with("1200", "1\u00a0200"),
		"a text formula":            with("0012", `"=""0012"""`),
		"a list as in YAML":         with("tel:1 tel:2", `"[tel:1, tel:2]"`),
		"a list on lines":           with("tel:1 tel:2", "\"tel:1;\r\ntel:2\""),
		"two files joined":          header + a + byteOrderMark + header + b,
		"Markdown":                  "```csv\n" + clean + "```\n",
		"a column repeated":         with("may_call\n", "may_call,name,enabled\n", "tel:2\n", "tel:2,Alice Müller\n", "false,,", ",,,,no"),
		"remarks":                   with("may_call\n", "may_call,# name\n", "tel:2\n", "tel:2,new\n"),
	} {
		t.Run(name, func(t *testing.T) {
			p := mustParse(t, text)
			wantEqual(t, p.Users, want)
			wantEqual(t, p.Notes, nil)
		})
	}
}

func TestYAMLInWindows1252(t *testing.T) {
	for _, name := range []string{"Zoë O’Neill – Größe", "Þýðing", "Šimon", "Hääyö"} {
		wantEqual(t, mustParse(t, saved(charmap.Windows1252, alice+"    name: "+name)).Users[0].Name, name)
	}
}

func TestAColumnThatIsNoKeyIsNoted(t *testing.T) {
	p := mustParse(t, "id,Department,password\ntel:1,Fire,x")
	wantEqual(t, p.Notes, []string{`f: row 1, column B: the column "Department" is no key, and is passed over`})
}

func TestCellsStayText(t *testing.T) {
	for cell, want := range map[string]string{
		"=1+1": "=1+1", "'=1+1": "=1+1", "''=1": "'=1", "'t Hart": "'t Hart", "<b>": "<b>", `"Al" B`: `"Al" B`, `Al "B"`: `Al "B"`,
		`"a ""b"", c"`: `a "b", c`, "\"a\r\nb\"": "a\nb", "“Al”": "“Al”", "null": "null", `"#N/A"`: "#N/A",
	} {
		wantEqual(t, mustParse(t, "name,id\n"+cell+",tel:1").Users[0].Name, want)
	}
}

func TestMistakeInSheet(t *testing.T) {
	const top, codePage = "id,name,password,max_calls\n", "row 2, column B: name: holds a character that is neither UTF-8 nor"
	for text, want := range map[string]string{
		"tel:1,Alice,hunter2":                               "no row names the columns",
		"PK\x03\x04":                                        "this is a workbook",
		"tel:1,Alice,hunter2\n" + top:                       "row 1, column A: this ID is above the row that names the columns",
		"id,may_cal\ntel:1,nobody":                          `row 1, column B: unknown column "may_cal": the nearest is "may_call"`,
		"id,To\ntel:1,tel:2":                                `row 1, column B: unknown column "To": the nearest is "forwarding.to"`,
		"id,name,name\ntel:1,A,B":                           "row 2, column C: user tel:1: name: given twice, here and in row 2, column B",
		"id,users\ntel:1,tel:2":                             "row 2, column B: users: this key is for a row whose kind is alias, not user",
		"kind,id\nradio,tel:1":                              `row 2, column A: kind: "radio" is not one of`,
		"kind\nservice\nservice":                            "row 3: service: given twice, here and in row 2",
		"id,aliases\ntel:1,[{id":                            "row 2, column B: aliases: write it as in YAML",
		"id,aliases\ntel:1,{id: x}":                         `row 2, column B: user tel:1: aliases.id: "x" is not an MCPTT ID`,
		"id,password,role\ntel:1,x,hunter2":                 "row 2, column C: user tel:1: role: there is no role of this name",
		"id,enabled\n\ntel:1,maybe":                         `row 3, column B: user tel:1: enabled: "maybe" is neither`,
		top + ",Alice,hunter2":                              "row 2: user: id is missing",
		top + "tel:1,\"A\nB\",x\ntel:1,B,x":                 "row 3, column A: user tel:1: this id is also given in row 2, column A",
		top + "tel:1,Smith,Al,hunter2":                      "row 2, column D: user tel:1: max_calls: this value is not a whole number",
		top + "tel:1,Smith,Al,hunter2,3":                    "row 2, column E: this cell is under no heading",
		top + "tel:1,A,x,\ntel:2,B,hunter2,3,":              "row 3, column E: this cell is under no heading",
		top + "tel:1,A,\"hunter2\ntel:2,\"B\",x":            "row 2, column C: a quote opens this cell and none closes it",
		top + "tel:1,A,hunter2 ":                            "row 2, column C: password: starts or ends with a space",
		top + "tel:1,A,1.23457E+11":                         "row 2, column C: password: a spreadsheet has rounded this",
		top + "tel:1,A,#NAME?":                              "row 2, column C: password: a spreadsheet has put an error",
		top + "tel:1,A,x,1.000":                             "row 2, column D: max_calls: the three zeros could be thousands or decimals",
		top + "tel:1,A,x,1.5":                               "row 2, column D: user tel:1: max_calls: this value is not a whole number",
		top + "tel:1,A":                                     "row 2, column A: user tel:1: password is missing",
		top + "tel:1,M\xfcller,é":                           codePage,
		top + saved(charmap.Windows1251, "tel:1,Алиса,x"):   codePage,
		top + saved(charmap.Windows1250, "tel:1,Wałek,x"):   codePage,
		top + saved(charmap.Macintosh, "tel:1,Müller,x"):    codePage,
		top + saved(charmap.CodePage850, "tel:1,Jäger,x"):   codePage,
		top + saved(japanese.ShiftJIS, "tel:1,ありす,x"):       codePage,
		top + "tel:1,A,x" + strings.Repeat(",", maxColumns): "row 2, column XFD: the row has more than the limit",
	} {
		p, err := ParseProvisioning("f.CSV", []byte(text))
		if err == nil {
			err = p.Check(store{})
		}
		if wantMistakes(t, err, "f.CSV: "+want); err != nil && strings.Contains(err.Error(), "hunter2") {
			t.Errorf("a password shows in: %v", err)
		}
	}
}

func TestEachColumnHasAHeadingOfItsOwn(t *testing.T) {
	for _, c := range allColumns() {
		wantEqual(t, columnCalled(c.name), c)
	}
}

// FuzzCSV wants each mistake placed, and whatever is accepted to survive an export.
func FuzzCSV(f *testing.F) {
	f.Add([]byte(mustRead(f, "samples/users.csv")))
	f.Add([]byte(writer(WriteCSV).text(must(LoadProvisioning("testdata/every_key.yaml")), WithSecrets)))
	f.Add([]byte("sep=;\r\nUsers\r\nID; Name;password;max calls;notes\r\ntel:1;\"M\xfcller\n\"\"\";'=1;1.200;x"))
	placed := regexp.MustCompile(`^(f\.csv: (row [1-9]|no row names|this is a workbook).*\n)*(there are more mistakes.*\n)?$`)
	f.Fuzz(func(t *testing.T, text []byte) {
		p, err := ParseProvisioning("f.csv", text)
		if err == nil {
			for _, write := range writers {
				wantEqual(t, content(mustParse(t, write.text(p, WithSecrets))), content(p))
			}
			err = p.Check(store{})
		}
		if err != nil && !placed.MatchString(err.Error()+"\n") {
			t.Errorf("a mistake has no row: %v", err)
		}
	})
}
