package table

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
)

// example is files, how to read them, and what must come of it.
type example struct {
	name    string
	files   []string
	options Options
	want    string // "voters | key: values | …", with _ for a missing value
	note    string // part of the notes
	err     string // part of the error
}

func one(text string) []string { return []string{text} }

func open(files []string, o Options) (*Reader, error) {
	var sources []Source
	for i, text := range files {
		sources = append(sources, Source{Name: fmt.Sprintf("f%d.csv", i+1), Reader: strings.NewReader(text)})
	}
	return Open(sources, o)
}

func readAll(files []string, o Options) (rows, notes string, err error) {
	r, err := open(files, o)
	if err != nil {
		return "", "", err
	}
	parts := []string{strings.Join(r.Voters(), ",")}
	for {
		row, err := r.Next()
		if errors.Is(err, io.EOF) {
			return strings.Join(parts, " | "), strings.Join(r.Notes(), "\n"), nil
		}
		if err != nil {
			return "", "", err
		}
		text := row.Key + ":"
		for _, v := range row.Values {
			if v.IsZero() {
				text += " _"
			} else {
				text += " " + v.String()
			}
		}
		parts = append(parts, text)
	}
}

func check(t *testing.T, examples []example) {
	t.Helper()
	for _, e := range examples {
		t.Run(e.name, func(t *testing.T) {
			rows, notes, err := readAll(e.files, e.options)
			switch {
			case e.err != "":
				if err == nil || !strings.Contains(err.Error(), e.err) {
					t.Fatalf("got %q and error %v, want an error with %q", rows, err, e.err)
				}
			case err != nil:
				t.Fatal(err)
			case rows != e.want:
				t.Errorf("got  %s\nwant %s\n%s", rows, e.want, notes)
			case !strings.Contains(notes, e.note):
				t.Errorf("notes lack %q:\n%s", e.note, notes)
			}
		})
	}
}

func TestOneTableHoweverItIsSaved(t *testing.T) {
	const (
		body = "2024-01-31 12:00,1.5,2.50,-3\n2024-01-31 12:05,4,5,6.25\n"
		file = "time,a,b,c\n" + body
		want = "a,b,c | 2024-01-31 12:00: 1.5 2.50 -3 | 2024-01-31 12:05: 4 5 6.25"
	)
	swap := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(file) }
	var examples []example
	for name, text := range map[string]string{
		"clean":                  file,
		"byte-order mark, CRLF":  "\ufeff" + swap("\n", "\r\n"),
		"no last line end":       strings.TrimSpace(file),
		"semicolons":             swap(",", ";"),
		"decimal commas":         swap(",", ";", ".", ","),
		"tabs":                   swap(",", "\t", ".", ","),
		"pipes":                  swap(",", " | "),
		"spaces":                 swap(",", "   "),
		"spaces, decimal commas": swap(",", " ", ".", ","),
		"numpy":                  "# " + swap(",", " "),
		"padding":                swap(",", " , "),
		"quotes":                 swap(",", `","`, "time", `"time`, "2024", `"2024`, "\n", "\"\n"),
		"quoted decimal commas":  swap("1.5", `"1,5"`, "2.50", `"2,50"`, "6.25", `"6,25"`),
		"sep line":               "sep=;\n" + swap(",", ";"),
		"code fence":             "```csv\n" + file + "```\n",
		"trailing delimiters":    swap("\n", ",\n"),
		"empty rows":             "\n" + swap("-3\n", "-3\n,,,\n  \n") + ",,,\n",
		"titles":                 "Boiler, east wing\nExported:,2024-02-01\nRows,2\n\n" + file,
		"padded titles":          "Boiler,,,\nSerial,12,34,\n,,,\n" + file,
		"many titles":            strings.Repeat("A line of remarks\n", 12) + file,
		"unclosed quote":         "\"Boiler 5\n" + file,
		"group names":            ",inside,inside,outside\n" + file,
		"units":                  "time,a,b,c\nUTC,°C,K,°F\n,Avg,Avg,Avg\n" + body,
		"dashes for units":       "time,a,b,c\n,-,-,-\n" + body,
		"comments":               "# made by a logger, v2\n" + swap("-3\n", "-3\n# battery changed\n"),
		"totals":                 file + "Total,5.5,7.5,3.25\n",
		"footer":                 file + "End of export\n",
		"joined files":           swap("-3\n", "-3\n\ufefftime,a,b,c\n"),
		"power cut":              swap("-3\n", "-3\n\x00\x00\x00\x00"),
		"index and remarks":      ",time,a,b,c,remark\n0,2024-01-31 12:00,1.5,2.50,-3,\"two\nlines\"\n1,2024-01-31 12:05,4,5,6.25,5\" pipe\n",
		"date and time apart":    swap("time", "date,time", " ", ","),
		"typeset signs":          swap(",-3", ",−３", ",4", ",+04"),
	} {
		examples = append(examples, example{name: name, files: one(text), want: want})
	}
	check(t, examples)
}

func TestLayout(t *testing.T) {
	check(t, []example{
		{name: "no header", files: one("1.5,2,3\n4,5,6\n"), want: "column 1,column 2,column 3 | 1: 1.5 2 3 | 2: 4 5 6", note: "no header found"},
		{name: "no header, a gap first", files: one("NA,2,3\n4,5,6\n"), want: "column 1,column 2,column 3 | 1: _ 2 3 | 2: 4 5 6"},
		{name: "no header, a title", files: one("Test run\n12:00,1,2\n12:01,3,4\n"), want: "column 2,column 3 | 12:00: 1 2 | 12:01: 3 4"},
		{name: "one row", files: one("a,b,c\n7,7,9\n"), want: "a,b,c | 1: 7 7 9"},
		{name: "one row with a word", files: one("a,b,c\n20,unknown,22\n"), want: `a,b,c | 1: 20 "unknown" 22`},
		{name: "faults first", files: one("a,b,c\nERR,ERR,3\n4,5,6\n7,8,9\n"), want: `a,b,c | 1: "ERR" "ERR" 3 | 2: 4 5 6 | 3: 7 8 9`},
		{name: "numbers for names", files: one("time,101,102\n12:00,1,2\n12:01,3,4\n"), want: "101,102 | 12:00: 1 2 | 12:01: 3 4"},
		{name: "numbers for names, no time", files: one("run,1,2\n1,5,6\n2,7,8\n"), want: "1,2 | 1: 5 6 | 2: 7 8"},
		{name: "header row", files: one("0,1\n5,6\n"), options: Options{HeaderRow: 1}, want: "0,1 | 1: 5 6"},
		{name: "words, no header", files: one("x,y\nu,v\n"), options: Options{NoHeader: true, Columns: []string{"1", "2"}}, want: `column 1,column 2 | 1: "x" "y" | 2: "u" "v"`},
		{name: "row names of R", files: one("time,a,b\n1,12:00,5,6\n2,12:01,5,7\n3,12:02,5,9\n"), want: "a,b | 12:00: 5 6 | 12:01: 5 7 | 12:02: 5 9"},
		{name: "narrow logger file", files: one("TOA5,s,CR1000,1,os,prog,2,t\nTIMESTAMP,RECORD,T1,T2\nTS,RN,C,C\n2024-01-31 12:00:00,0,1,2\n"), want: "T1,T2 | 2024-01-31 12:00:00: 1 2"},
		{name: "short row", files: one("a,b,c\n1,2,3\n4,5\n6,7,8\n"), want: "a,b,c | 1: 1 2 3 | 2: 4 5 _ | 3: 6 7 8", note: `line 3: "4,5" is short`},
		{name: "long row", files: one("a,b,c\n1,2,3\n4,5,5,6\n6,7,8\n1,1,1\n"), err: `f1.csv, line 3: "4,5,5,6" has more cells`},
		{name: "long row skipped", files: one("a,b\n1,2\n4,5,6\n7,8\n9,9\n"), options: Options{SkipBadRows: true}, want: "a,b | 1: 1 2 | 2: 7 8 | 3: 9 9", note: "line 3"},
		{name: "unquoted decimal commas", files: one("a,b,c\n1,5,2,5,3,5\n1,6,2,6,3,6\n"), err: "decimal comma"},
		{name: "names with spaces", files: one("time temp a temp b\n12:00 1 2\n12:01 3 4\n"), err: "5 names stand above 3 columns"},
		{name: "gap among spaces", files: one("a b c\n1 2 3\n4   6\n7 8 9\n"), err: "line 3"},
		{name: "empty", files: one(" \n"), err: "f1.csv is empty"},
		{name: "header only", files: one("a,b,c\n"), err: "no rows of data"},
		{name: "endless line", files: one("a,b\n" + strings.Repeat("1", maxRecord+1)), err: "line 2: the line is longer"},
		{name: "code page", files: one("\xc8as,b\n1,2\n"), want: "Èas,b | 1: 1 2", note: "--encoding"},
		{name: "named code page", files: one("\xc8as,b\n1,2\n"), options: Options{Encoding: "cp1250"}, want: "Čas,b | 1: 1 2"},
	})
}

func TestChoiceOfColumns(t *testing.T) {
	columns := func(names ...string) Options { return Options{Columns: names} }
	check(t, []example{
		{name: "row number", files: one("k,x1,x2\n1,5,6\n2,5,7\n3,5,9\n"), want: "x1,x2 | 1: 5 6 | 2: 5 7 | 3: 5 9"},
		{name: "id with a point", files: one("id,x,y\n7.0,5,6\n3.0,5,7\n"), want: "x,y | 7.0: 5 6 | 3.0: 5 7"},
		{name: "rising readings", files: one("left,mid,right\n1,1,1\n2,2,2\n3,3,9\n"), want: "left,mid,right | 1: 1 1 1 | 2: 2 2 2 | 3: 3 3 9"},
		{name: "seconds", files: one("t,x,y\n0,5,6\n0.5,5,7\n"), want: "x,y | 0: 5 6 | 0.5: 5 7"},
		{name: "unix time", files: one("at,x,y\n1700000000,5,6\n1700000060,5,7\n"), want: "x,y | 1700000000: 5 6 | 1700000060: 5 7"},
		{name: "times as readings", files: one("time_a,time_b\n5,6\n7,8\n"), want: "time_a,time_b | 1: 5 6 | 2: 7 8"},
		{name: "parts of a date", files: one("day,month,year,x,y\n31,1,2024,5,6\n1,2,2024,5,7\n"), want: "x,y | 2024 1 31: 5 6 | 2024 2 1: 5 7"},
		{name: "dead sensor", files: one("s1,s2,s3,s4,remark\n1,,ERR,4,\n"), want: `s1,s2,s3,s4 | 1: 1 _ "ERR" 4`, note: `"remark"`},
		{name: "loose names", files: one("Temp A,RH (%),Pression é\n1,2,3\n"), options: columns("pression e", "rh", "TEMP_A"), want: "Pression é,RH (%),Temp A | 1: 3 2 1"},
		{name: "repeated names", files: one("T,T,T\n1,2,3\n"), want: "T,T (2),T (3) | 1: 1 2 3"},
		{name: "repeated names, all named", files: one("T,T,x\n1,2,3\n"), options: columns("T", "T"), want: "T,T (2) | 1: 1 2"},
		{name: "repeated names, one named", files: one("T,T,x\n1,2,3\n"), options: columns("T", "x"), err: "fits columns 1 and 2"},
		{name: "named twice", files: one("a,b\n1,2\n"), options: columns("a", "A"), err: "twice"},
		{name: "unknown name", files: one("a,b\n1,2\n"), options: columns("z"), err: `"z", which is not a column; the columns are "a", "b"`},
		{name: "key and voter", files: one("a,b\n1,2\n"), options: Options{Columns: []string{"a"}, Key: []string{"a"}}, err: "only one of"},
		{name: "only words", files: one("a,b\nx,y\n"), err: "--columns"},
		{name: "too many", files: one(strings.Repeat("1,", maxVoters) + "1\n"), err: "at most 64"},
	})
}

func TestValues(t *testing.T) {
	ab := Options{Columns: []string{"a", "b"}}
	check(t, []example{
		{name: "digits", files: one("a,b\n9007199254740993,0.10000000000000000001\n.5,1.5D+03\n(2.5),2.5-\n"), want: "a,b | 1: 9007199254740993 0.10000000000000000001 | 2: 0.5 1.5e+03 | 3: -2.5 -2.5"},
		{name: "gaps and faults", files: one("a,b\n1,2\nNA,NaN\n-,#DIV/0!\nnull,0x10\n3,4\n"), want: `a,b | 1: 1 2 | 2: _ "NaN" | 3: _ "#DIV/0!" | 4: _ "0x10" | 5: 3 4`, note: `line 3, column "b": "NaN" is not a number (and 2 more`},
		{name: "sentinel", files: one("a,b\n1,-9999\n"), want: "a,b | 1: 1 -9999", note: "--missing"},
		{name: "sentinel named", files: one("a;b\n1,5;-9999,0\n"), options: Options{Missing: []string{"-9999"}}, want: "a,b | 1: 1.5 _"},
		{name: "thousands", files: one("a;b\n1.234,5;1.234\n1 000,25;7\n"), want: "a,b | 1: 1234.5 1234 | 2: 1000.25 7", note: "thousands"},
		{name: "thousands or decimals", files: one("a;b\n1,234;5\n"), err: `line 2, column "a": "1,234" could be 1234 or 1.234; say --decimal`},
		{name: "decimals, named", files: one("a;b\n1,234;5\n"), options: Options{Decimal: "comma"}, want: "a,b | 1: 1.234 5"},
		{name: "a column for each mark", files: one("a;b\n1,5;1.5\n1,234;1.234\n"), want: "a,b | 1: 1.5 1.5 | 2: 1.234 1.234"},
		{name: "units in cells", files: one("a,b\n21.5 °C,45%\n22 °C,46%\n70 °F,47%\n"), want: `a,b | 1: 21.5 45 | 2: 22 46 | 3: "70 °F" 47`, note: `without their "°C"`},
		{name: "words", files: one("a,b\nnone,open\nNA,OPEN\n"), options: ab, want: `a,b | 1: "none" "open" | 2: _ "OPEN"`, note: "only equal text"},
		{name: "arrays", files: one("a,b\n\"[1, 2]\",\"{\"\"x\"\": 1}\"\n"), options: ab, want: `a,b | 1: [1,2] {"x":1}`},
	})
}

func TestLateRowsAreCheckedLikeEarlyOnes(t *testing.T) {
	head := "a;b\n" + strings.Repeat("1;2\n", 2*sampleLines)
	if rows, _, err := readAll(one(head+"1,5;2\n"), Options{}); err != nil || !strings.HasSuffix(rows, "2001: 1.5 2") {
		t.Errorf("got …%s, %v", rows[max(0, len(rows)-30):], err)
	}
	if _, _, err := readAll(one(head+"1,500;2\n"), Options{}); err == nil || !strings.Contains(err.Error(), "line 2002") {
		t.Errorf("got %v", err)
	}
}

func TestAWideFileStreams(t *testing.T) {
	source := strings.NewReader("a,b\n" + strings.Repeat("1.5,2.5\n", 200_000))
	r, err := Open([]Source{{Name: "f", Reader: source}}, Options{})
	if err != nil {
		t.Fatal(err)
	}
	if _, err := r.Next(); err != nil || int64(source.Len()) < source.Size()*3/4 {
		t.Errorf("after one row, %d of %d bytes are unread; error %v", source.Len(), source.Size(), err)
	}
}

func TestBadOptionsAreNamed(t *testing.T) {
	for flag, o := range map[string]Options{
		"--delimiter": {Delimiter: "ab"}, "--decimal": {Decimal: "x"}, "--header-row": {HeaderRow: -1},
		"--no-header": {HeaderRow: 1, NoHeader: true}, "--date-order": {DateOrder: "x"}, "--time-zone": {TimeZone: "Mars"},
		"--round": {Round: "5"}, "--duplicates": {Duplicates: "x"},
	} {
		if err := o.Validate(); err == nil || !strings.Contains(err.Error(), flag) {
			t.Errorf("%s: got %v", flag, err)
		}
	}
}

func TestLikelyMisreadsAreNamed(t *testing.T) {
	check(t, []example{
		{
			name:  "logs joined with their columns in another order",
			files: one("time,a,b,c\n12:00,1,2,3\n12:01,1,2,3\ntime,c,b,a\n12:02,3,2,1\n12:03,3,2,1\n"),
			err:   `line 4: "time,c,b,a" is a second header`,
		},
		{
			name:  "a row per reading without --by",
			files: one("time,sensor,value\n12:00,1,1.5\n12:00,2,2.5\n12:01,1,1.6\n12:01,2,2.6\n"),
			want:  "sensor,value | 12:00: 1 1.5 | 12:00: 2 2.5 | 12:01: 1 1.6 | 12:01: 2 2.6",
			note:  `keys recur, each time with another "sensor"`,
		},
		{
			name:  "a first column that rises by one",
			files: one("20,31,32\n21,31,32\n22,34,33\n"),
			want:  "column 2,column 3 | 20: 31 32 | 21: 31 32 | 22: 34 33",
			note:  `"column 1" looks like row numbers`,
		},
	})
}
