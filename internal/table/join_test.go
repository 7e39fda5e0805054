package table

import (
	"fmt"
	"strings"
	"testing"
)

func TestAFileForEachVoter(t *testing.T) {
	const iso = "time,v\n2024-02-01 12:00:00,1\n2024-02-02 13:30:00,2\n"
	const want = "f1,f2 | 2024-02-01 12:00:00: 1 3 | 2024-02-02 13:30:00: 2 4"
	beside := func(first, second string) []string {
		return []string{iso, "Time;V\n" + first + ";3\n" + second + ";4\n"}
	}
	twice := []string{"t,v\n1,5\n1,6\n", "t,v\n1,7\n"}
	check(t, []example{
		{name: "ISO", files: beside("2024-02-01T12:00", "2024-02-02T13:30:00.000"), want: want},
		{name: "compact", files: beside("20240201T120000", "20240202T133000"), want: want},
		{name: "dots", files: beside("01.02.2024 12:00", "02.02.2024 13:30"), want: want},
		{name: "American", files: beside("2/1/24 12:00 PM", "2/2/24 1:30 PM"), want: want, note: "month first"},
		{name: "British", files: beside("01/02/2024 12:00", "02/02/2024 13:30"), want: want, note: "day first"},
		{name: "month names", files: beside("Thu, 1 Feb 2024 12:00", "February 2, 2024 13:30"), want: want},
		{name: "spreadsheet days", files: beside("45323.5", "45324.5625"), want: want},
		{name: "unix time", files: beside("1706788800", "1706880600"), options: Options{TimeZone: "UTC"}, want: want},
		{name: "one has a zone", files: beside("2024-02-01 11:00Z", "2024-02-02 14:30+02:00"), err: "--time-zone"},
		{name: "zone named", files: beside("2024-02-01 11:00Z", "2024-02-02 14:30+02:00"), options: Options{TimeZone: "Europe/Brussels"}, want: want},
		{name: "clocks differ", files: beside("2024-02-01 12:00:02", "2024-02-02 13:29:58"), err: "--round"},
		{name: "clocks rounded", files: beside("2024-02-01 12:00:02", "2024-02-02 13:29:58"), options: Options{Round: "1m"}, want: want},
		{name: "unsorted, columns reversed", files: []string{iso, "v,clock,day\n4,13:30,2024-02-02\n3,12:00,2024-02-01\n"}, options: Options{Columns: []string{"v"}}, want: want},
		{name: "absent keys", files: []string{"n,v\n10,1\n2,2\n", "n,v\n2.0,3\n9,4\n"}, want: "f1,f2 | 2: 2 3 | 9: _ 4 | 10: 1 _", note: `"f1" has no row for 1 of the 3 keys, first "9"`},
		{name: "long ids", files: []string{"id,v\n9007199254740992,1\n9007199254740993,2\n", "id,v\n9007199254740993,3\n"}, want: "f1,f2 | 9007199254740992: 1 _ | 9007199254740993: 2 3"},
		{name: "words for keys", files: []string{"case,v\nz,1\na,2\n", "case,v\na,3\nz,4\n"}, want: "f1,f2 | z: 1 4 | a: 2 3"},
		{name: "bare lists", files: []string{"1.5\n\n3\n", "4\n5\n6\n"}, want: "f1,f2 | 1: 1.5 4 | 2: _ 5 | 3: 3 6", note: "by their order"},
		{name: "order is open but harmless", files: []string{"d,v\n1/2/2024,1\n1/3/2024,2\n", "d,v\n1/2/2024,3\n"}, want: "f1,f2 | 1/2/2024: 1 3 | 1/3/2024: 2 _"},
		{name: "order is open", files: []string{"d,v\n1/2/2024,1\n2/1/2024,2\n", "d,v\n1/2/2024,3\n"}, err: `f1.csv, line 2: "1/2/2024" could have the day or the month first; say --date-order`},
		{name: "order named", files: []string{"d,v\n1/2/2024,1\n2/1/2024,2\n", "d,v\n1/2/2024,3\n"}, options: Options{DateOrder: "dmy"}, want: "f1,f2 | 2/1/2024: 2 _ | 1/2/2024: 1 3"},
		{name: "order changes", files: []string{"d,v\n13/2/2024,1\n2/14/2024,2\n", iso}, err: "line 3"},
		{name: "same reading twice", files: []string{"t,v\n1,5\n1,5.0\n2,5\n", "t,v\n1,7\n2,7\n"}, want: "f1,f2 | 1: 5 7 | 2: 5 7", note: "counts once"},
		{name: "two readings", files: twice, err: `f1.csv, line 3: voter "f1" has a second reading`},
		{name: "first of two", files: twice, options: Options{Duplicates: "first"}, want: "f1,f2 | 1: 5 7"},
		{name: "last of two", files: twice, options: Options{Duplicates: "last"}, want: "f1,f2 | 1: 6 7"},
		{name: "both of two", files: twice, options: Options{Duplicates: "all"}, want: "f1,f2 | 1: 5 7 | 1: 6 _"},
		{name: "no key", files: []string{iso + ",9\n", iso}, err: "line 4"},
		{name: "which column", files: []string{"time,x,y\n12:00,1,2\n", iso}, err: `--columns: "x", "y"`},
		{name: "a logger that wrote nothing", files: []string{iso, "time,v\n"}, err: "f2.csv has a header but no rows"},
	})
}

func TestARowForEachReading(t *testing.T) {
	by := Options{By: "sensor"}
	var crowd strings.Builder
	for i := range maxVoters + 1 {
		fmt.Fprintf(&crowd, "12:00,s%d,1\n", i)
	}
	check(t, []example{
		{name: "interleaved", files: one("time,sensor,v\n12:01,a,2\n12:00,b,3\n12:00,a,1\n12:01,B ,4\n"), options: by, want: "a,b | 12:00: 1 3 | 12:01: 2 4", note: "only in case"},
		{name: "in pieces", files: []string{"sensor,time,v\n1,12:00,1\n2,12:00,2\n", "sensor,time,v\n1,12:01,3\n2,12:01,4\n"}, options: by, want: "1,2 | 12:00: 1 2 | 12:01: 3 4"},
		{name: "day numbers", files: one("date,time,sensor,v\n45324,11:00,a,2\n45323,12:00,a,1\n"), options: by, want: "a | 45323 12:00: 1 | 45324 11:00: 2"},
		{name: "no key", files: one("sensor,v\na,1.5\na,2\nb,3\nb,4\n"), options: by, want: "a,b | 1: 1.5 3 | 2: 2 4"},
		{name: "no voter", files: one("time,sensor,v\n12:00,a,1\n12:00,,2\n"), options: by, err: "line 3"},
		{name: "too many", files: one("time,sensor,v\n" + crowd.String()), options: by, err: "at most 64"},
	})
}
